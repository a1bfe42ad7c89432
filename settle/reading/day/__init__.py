"""Takes one operating day's rows out of what the files hold, and links and orders them."""
