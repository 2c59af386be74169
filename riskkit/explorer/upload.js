// Jupyter closes the connection on a message of over 10 MB, so a file travels in pieces.
const PIECE = 2 ** 20;

function render({ model, el }) {
  const input = Object.assign(document.createElement("input"), { type: "file", hidden: true });
  const button = Object.assign(document.createElement("button"), { className: "jupyter-button widget-button" });
  const rest = () => Object.assign(button, { textContent: model.get("label"), disabled: false });
  button.onclick = () => input.click();
  input.onchange = async () => {
    const [file] = input.files;
    if (!file) return;
    button.disabled = true;
    try {
      if (file.size > model.get("most")) return model.send({ name: file.name, error: "it is over 2 GB" });
      for (let start = 0; start === 0 || start < file.size; start += PIECE) {
        button.textContent = `Sending: ${Math.round((100 * start) / (file.size || 1))}%`;
        const piece = await file.slice(start, start + PIECE).arrayBuffer();
        model.send({ name: file.name, start, size: file.size }, undefined, [piece]);
      }
    } catch (error) {
      model.send({ name: file.name, error: error.message });
    } finally {
      input.value = ""; // so that the same file can be chosen again
      rest();
    }
  };
  el.append(rest(), input);
}

export default { render };
