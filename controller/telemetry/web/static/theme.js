// Light or dark: the device's choice, unless the button has overruled it.
// A classic script, so that it runs before the first paint.
{
  const deviceIsDark = matchMedia("(prefers-color-scheme: dark)");
  const deviceTheme = () => (deviceIsDark.matches ? "dark" : "light");
  const root = document.documentElement;
  let store = {};
  try {
    store = localStorage;
  } catch {
    // Storage is blocked, so the choice lasts as long as the page.
  }
  const apply = () => (root.dataset.theme = store.heliotiltTheme ?? deviceTheme());

  apply();
  deviceIsDark.addEventListener("change", apply);
  addEventListener("click", ({ target }) => {
    if (!target.closest?.("#theme")) return;
    store.heliotiltTheme = root.dataset.theme === "dark" ? "light" : "dark";
    if (store.heliotiltTheme === deviceTheme()) delete store.heliotiltTheme;
    apply();
  });
}
