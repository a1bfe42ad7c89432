// Conveniences only: every page works without them.
document.querySelector("[data-back]")?.addEventListener("click", (event) => {
  if (history.length > 1) {
    event.preventDefault();
    history.back();
  }
});

for (const input of document.querySelectorAll("[data-limit-mib]")) {
  input.addEventListener("change", () => {
    const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
    const limit = Number(input.dataset.limitMib);
    input.setCustomValidity(bytes > limit * 2 ** 20 ? `These files are larger than ${limit} MiB.` : "");
  });
}

// A change is sent once, and its button shows that it is under way.
for (const form of document.querySelectorAll("form[method=post]")) {
  form.addEventListener("submit", (event) => {
    if (form.ariaBusy === "true") event.preventDefault();
    form.ariaBusy = "true";
  });
  addEventListener("pageshow", () => (form.ariaBusy = null));
}

// A value that differs from the run's must never be hidden in a closed section. After Back, a browser puts
// the last try's values back. Forms turn that off, so that it happens only where this script can mark them.
function markChanges(opens) {
  for (const control of document.querySelectorAll("[data-was]")) {
    (control.closest(".field") ?? control).classList.toggle("changed", control.value !== control.dataset.was);
  }
  for (const mark of document.querySelectorAll("[data-changed]")) {
    const section = mark.closest("details");
    mark.hidden = !section.querySelector(".changed");
    if (opens && !mark.hidden) section.open = true;
  }
}
for (const form of document.querySelectorAll("form[method=post]")) form.removeAttribute("autocomplete");
addEventListener("input", (event) => markChanges(event.target !== document.activeElement));
addEventListener("pageshow", () => setTimeout(markChanges, 0, true));

// A confirmation does what its page shows, so a new choice must be shown before it can be confirmed.
document.querySelector("[data-chooses]")?.addEventListener("input", () => {
  for (const seen of document.querySelectorAll("input[name=seen]")) {
    Object.assign(seen.form.querySelector("button"), { disabled: true, textContent: "Show your new choice first" });
  }
});

// Searching a table, or turning its page, loads the page again. What was typed in its forms must survive that.
const typed = () => document.querySelectorAll("form[method=post] :is(input, select, textarea):not([type=hidden], [type=file], [type=checkbox])");
const keyOf = (control) => `${control.form.getAttribute("action")} ${control.name}`;
function rememberTyped() {
  const values = Object.fromEntries([...typed()].map((control) => [keyOf(control), control.value]));
  sessionStorage.setItem("typed", JSON.stringify({ path: location.pathname, values }));
}
for (const form of document.querySelectorAll("form.search")) form.addEventListener("submit", rememberTyped);
for (const link of document.querySelectorAll(".pager a")) link.addEventListener("click", rememberTyped);
if (!document.querySelector("progress")) {
  const remembered = JSON.parse(sessionStorage.getItem("typed"));
  sessionStorage.removeItem("typed");
  for (const control of remembered?.path === location.pathname ? typed() : []) {
    control.value = remembered.values[keyOf(control)] ?? control.value;
  }
}
