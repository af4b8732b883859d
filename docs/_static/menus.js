// The space bar opens a narrow page's menus. So does Enter, and Escape closes them.
document.addEventListener("keydown", ({ key, target }) => {
  if (key === "Enter" && target.matches(".sidebar-toggle")) target.click();
  const open = document.querySelector(".sidebar-toggle:checked");
  if (key === "Escape" && open) {
    open.checked = false;
    open.focus();
  }
});
