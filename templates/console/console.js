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
