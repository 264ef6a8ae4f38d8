// Tells the kernel which page this is, and says whether the page is in charge or watching.

const STORED = "orlib-page";

// A page keeps its name over a reload. The name is stored only for that moment, because a
// duplicated tab copies what is stored.
function nameOfThisPage() {
  const name = sessionStorage.getItem(STORED) ?? crypto.randomUUID();
  sessionStorage.removeItem(STORED);
  addEventListener("pagehide", () => sessionStorage.setItem(STORED, name));
  addEventListener("pageshow", () => sessionStorage.removeItem(STORED));
  return name;
}
const page = (globalThis.orlibPage ??= nameOfThisPage());

function render({ model, el }) {
  el.classList.add("orlib-charge");
  const line = el.appendChild(Object.assign(document.createElement("p"), { role: "status" }));
  const button = Object.assign(document.createElement("button"), {
    className: "jupyter-widgets jupyter-button widget-button",
    textContent: "Take over",
    onclick: () => model.send({ page, does: "take over" }),
  });

  function draw() {
    const { here, page: inCharge, is_watched: isWatched } = model.get("charge");
    const isWatching = !here || ![page, ""].includes(inCharge);
    line.classList.toggle("orlib-watching", isWatching);
    line.classList.toggle("orlib-shares-controls", isWatching && here);
    line.hidden = !isWatching && !isWatched;
    if (!isWatching) line.replaceChildren("This page is in charge. Another page is watching.");
    else line.replaceChildren("This page is watching. It shows the decisions that are made in another page.", button);
  }

  // A message that is sent while the page is still connecting can be lost.
  const arrive = () => model.get("charge").pages.includes(page) || model.send({ page, does: "arrive" });
  const leave = () => model.send({ page, does: "leave" });
  const timer = setInterval(arrive, 2000);
  addEventListener("pagehide", leave);
  model.on("change:charge", draw);
  arrive();
  draw();
  return () => {
    clearInterval(timer);
    removeEventListener("pagehide", leave);
  };
}
