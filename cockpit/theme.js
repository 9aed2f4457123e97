// Follows the style that is chosen in Cockpit's session menu. It runs before the first paint, so nothing flashes.
{
  const system = window.matchMedia("(prefers-color-scheme: dark)");
  const apply = () => {
    const style = window.localStorage.getItem("shell:style") ?? "auto";
    document.documentElement.classList.toggle("dark", style === "dark" || (style === "auto" && system.matches));
  };
  system.addEventListener("change", apply);
  window.addEventListener("storage", apply);
  apply();
}
