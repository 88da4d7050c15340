// A classic script, so that it runs before the first paint: a dark room never sees a white flash.
{
  const system = matchMedia("(prefers-color-scheme: dark)");
  const apply = (theme) => {
    document.documentElement.dataset.theme = theme;
    dispatchEvent(new Event("themechange"));
  };
  // Storage throws where the browser blocks it; the choice then lasts as long as the page.
  const stored = (use) => {
    try {
      return use(localStorage);
    } catch {
      return null;
    }
  };
  const follow = () =>
    apply(stored((storage) => storage.getItem("theme")) ?? (system.matches ? "dark" : "light"));

  follow();
  system.addEventListener("change", follow);
  addEventListener("click", ({ target }) => {
    if (!target.closest?.("#theme")) return;
    const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
    stored((storage) => storage.setItem("theme", theme));
    apply(theme);
  });
}
