// Opens a figure large, and the folded part that an address points to.
const dialog = document.getElementById("large");

function enlarge(figure) {
  const copy = figure.querySelector("img").cloneNode();
  copy.style.maxWidth = "";
  dialog.querySelector(".wide").replaceChildren(copy);
  dialog.showModal();
}

function unfold(address) {
  const target = document.getElementById(address.slice(1));
  if (target instanceof HTMLDetailsElement) target.open = true;
}

document.addEventListener("click", ({ target }) => {
  if (target.matches("figure img, .enlarge")) enlarge(target.closest("figure"));
  if (target.matches("a[href^='#']")) unfold(target.hash);
});
window.addEventListener("hashchange", () => unfold(location.hash));
unfold(location.hash);
