const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const duties = all("#duties > details");
const hover = byId("hover");

document.addEventListener("pointermove", (event) => {
  const target = event.target.closest?.("[data-hover]");
  hover.hidden = !target;
  for (const bar of all("[data-shared]")) bar.classList.toggle("same", bar.dataset.shared === target?.dataset.shared);
  if (!target) return;
  hover.textContent = target.dataset.hover.trim();
  const beside = (pointer, size, room) => (pointer + 14 + size > room ? Math.max(0, pointer - 14 - size) : pointer + 14);
  hover.style.left = `${beside(event.clientX, hover.offsetWidth, innerWidth)}px`;
  hover.style.top = `${beside(event.clientY, hover.offsetHeight, innerHeight)}px`;
});
document.addEventListener("scroll", () => (hover.hidden = true), true);

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
const namesPerBar = new Map(
  duties.map((duty) => [duty, all("tr", duty).slice(1).map((row) => all(".key", row).map((cell) => plain(cell.textContent)))]),
);

byId("search").addEventListener("input", (event) => {
  const query = plain(event.target.value);
  const number = query.match(/^duty\s*(\d+)$/)?.[1];
  for (const duty of duties) {
    const matches = namesPerBar
      .get(duty)
      .map((names) => (number ? duty.dataset.number === number : names.some((name) => name.includes(query))));
    duty.hidden = !matches.includes(true);
    all(".bar", duty).forEach((bar, position) => bar.classList.toggle("faded", !matches[position]));
  }
  byId("found").textContent = query && `${duties.filter((duty) => !duty.hidden).length} of ${duties.length} duties`;
});

byId("order").addEventListener("input", ({ target: { value: key } }) => {
  byId("duties").append(...[...duties].sort((one, other) => one.dataset[key] - other.dataset[key]));
});

byId("zoom").addEventListener("input", (event) => byId("chart").style.setProperty("--zoom", event.target.value));
