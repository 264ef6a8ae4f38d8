// Buttons that pass a file between the browser and the kernel.

const PIECE = 2_000_000; // Bytes per message. Jupyter silently drops one of over 10 MB.

async function upload(model, file) {
  const about = { name: file.name, size: file.size };
  for (let at = 0; at < file.size && file.size <= model.get("limit"); at += PIECE) {
    model.send({ ...about, at }, undefined, [await file.slice(at, at + PIECE).arrayBuffer()]);
  }
  model.send({ ...about, done: true });
}

function download(name, content) {
  const link = document.createElement("a");
  Object.assign(link, { href: URL.createObjectURL(new Blob([content])), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function render({ model, el }) {
  const button = el.appendChild(document.createElement("button"));
  button.className = "jupyter-widgets jupyter-button widget-button orlib-transfer";
  button.textContent = model.get("label");
  if (model.get("limit")) {
    const input = el.appendChild(document.createElement("input"));
    Object.assign(input, { type: "file", hidden: true });
    button.onclick = () => input.click();
    input.onchange = async () => {
      if (input.files[0]) await upload(model, input.files[0]);
      input.value = ""; // Otherwise, choosing the same file again would fire no event.
    };
  } else {
    button.classList.add("orlib-download");
    let isWaiting = false; // A widget that is shown twice should download once.
    button.onclick = () => {
      isWaiting = true;
      model.send({});
    };
    model.on("msg:custom", ({ name }, [content]) => {
      if (isWaiting) download(name, content);
      isWaiting = false;
    });
  }
}
