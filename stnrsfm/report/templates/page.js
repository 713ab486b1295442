"use strict";
// A click beside a dialog closes it. The second click of the double click that opened it does nothing.
for (const dialog of document.querySelectorAll("dialog")) {
  dialog.addEventListener("click", event => {
    if (event.detail > 1) event.preventDefault();
    else if (event.target === dialog) dialog.close();
  });
}

// A click on a figure shows it at its full size, which a phone can scroll.
for (const button of document.querySelectorAll(".picture > button")) {
  button.onclick = () => {
    const zoom = document.getElementById("zoom");
    zoom.querySelector("div").replaceChildren(button.firstChild.cloneNode());
    zoom.showModal();
  };
}

// A click on a cell shows the command and the MLflow run behind it.
(() => {
  const runs = JSON.parse(document.getElementById("runs").textContent), dialog = document.getElementById("cell");
  const text = dialog.querySelector("textarea"), told = dialog.querySelector("output");

  function show(event) {
    const cell = event.target.closest("[data-runs]");
    if (!cell) return;
    event.preventDefault();
    const shown = cell.dataset.runs.split(" ").map(place => runs[place]);
    const lines = shown.map(([command, about]) => `${command}  # ${about}`);
    [text.value, text.rows, told.value] = [lines.join("\n"), Math.min(lines.length + 3, 14), ""];
    const id = shown.map(([, , runId]) => runId).find(Boolean), opening = document.getElementById("opening");
    const [inPython, , inMlflow] = opening.querySelectorAll("code");
    opening.hidden = !id;
    inPython.textContent = `stnrsfm.load_run("${id}")`;
    inMlflow.textContent = `attributes.run_id = "${id}"`;
    dialog.showModal();
  }

  addEventListener("click", show);
  addEventListener("keydown", event => { if (event.key === "Enter") show(event); });
  document.getElementById("copy").onclick = async () => {
    text.select();
    // The clipboard is only there on secure pages, and may be refused.
    told.value = await navigator.clipboard?.writeText(text.value).then(() => "Copied.", () => "") || "Selected: copy it.";
  };
})();
