// Opens a figure large, unfolds the part that an address points to, and pins the keys of tables.
const dialog = document.getElementById("large");

function enlarge(figure) {
  const copy = figure.querySelector("img").cloneNode();
  copy.style.maxWidth = "";
  dialog.querySelector(".wide").replaceChildren(copy);
  dialog.showModal();
}

function unfold(address) {
  const target = document.getElementById(address.slice(1));
  const folded = target?.closest("details");
  if (folded) folded.open = true;
}

document.addEventListener("click", ({ target }) => {
  if (target.matches("figure img, .enlarge")) enlarge(target.closest("figure"));
  if (target.matches("a[href^='#']")) unfold(target.hash);
});
window.addEventListener("hashchange", () => unfold(location.hash));
unfold(location.hash);

// The key columns of a long table stay in view, and leave two fifths of its box to the figures.
const SHARE_OF_KEYS = 0.6;

function pinKeys(box) {
  const count = Number(box.dataset.keys);
  const lines = [...box.querySelectorAll("tr")].map((line) => [...line.cells].slice(0, count));
  for (const cell of lines.flat()) {
    cell.classList.add("key");
    cell.title = cell.textContent;
  }
  const widths = () => lines[0].map((cell) => cell.getBoundingClientRect().width);
  const room = SHARE_OF_KEYS * box.clientWidth;
  const areTooWide = () => widths().reduce((sum, width) => sum + width, 0) > room;

  box.classList.remove("narrow");
  for (let most = room; areTooWide() && most > 16; most *= 0.8) {
    box.classList.add("narrow");
    box.style.setProperty("--key-width", `${most}px`);
  }
  let left = 0;
  widths().forEach((width, place) => {
    for (const line of lines) line[place].style.left = `${left}px`;
    left += width;
  });
}

function pinAllKeys() {
  document.querySelectorAll(".long").forEach(pinKeys);
}
pinAllKeys();
addEventListener("resize", pinAllKeys);
