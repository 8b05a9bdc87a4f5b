// Light or dark. Not a module, so that it runs before the first paint.
{
  const root = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)");
  const isDark = () => (root.dataset.theme ? root.dataset.theme === "dark" : system.matches);

  addEventListener("DOMContentLoaded", () => {
    const button = document.getElementById("theme");
    const label = () => button.setAttribute("aria-pressed", isDark());
    system.addEventListener("change", label);
    button.addEventListener("click", () => {
      root.dataset.theme = isDark() ? "light" : "dark";
      label();
      localStorage.setItem("quietframe-theme", root.dataset.theme);
    });
    label();
  });

  const saved = localStorage.getItem("quietframe-theme");
  if (saved) root.dataset.theme = saved;
}
