// Warns when the kernel stops answering, since the page would otherwise still look up to date.

function render({ model, el }) {
  const warning = Object.assign(document.createElement("p"), { hidden: true, role: "alert" });
  el.appendChild(warning).className = "orlib-silent";
  let heard = new Date();

  model.on("change:beats", () => {
    heard = new Date();
    warning.hidden = true;
  });
  const timer = setInterval(() => {
    if (new Date() - heard < 1000 * model.get("patience")) return;
    warning.textContent =
      `This page is out of date: orlib has not answered since ${heard.toTimeString().slice(0, 5)}. ` +
      "It takes no decisions meanwhile. If orlib has stopped, start it again with the same command.";
    warning.hidden = false;
  }, 1000);
  return () => clearInterval(timer);
}
