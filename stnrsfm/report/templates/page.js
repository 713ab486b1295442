"use strict";
// On a phone, the terms would push each table off its screen.
if (innerWidth < 600) for (const terms of document.querySelectorAll(".terms")) terms.open = false;

// A click on a cell shows the command and the MLflow run behind it.
(() => {
  const runs = JSON.parse(document.getElementById("runs").textContent), dialog = document.getElementById("cell");
  const text = dialog.querySelector("textarea"), told = dialog.querySelector("output");

  function show(event) {
    const cell = event.target.closest("[data-runs]");
    if (!cell) return;
    event.preventDefault();
    const lines = cell.dataset.runs.split(" ").map(place => `${runs[place][0]}  # ${runs[place][1]}`);
    [text.value, text.rows, told.value] = [lines.join("\n"), Math.min(lines.length + 3, 14), ""];
    dialog.showModal();
  }

  addEventListener("click", event => event.target === dialog ? dialog.close() : show(event));
  addEventListener("keydown", event => { if (event.key === "Enter") show(event); });
  document.getElementById("copy").onclick = async () => {
    text.select();
    // The clipboard is only there on secure pages, and may be refused.
    told.value = await navigator.clipboard?.writeText(text.value).then(() => "Copied.", () => "") || "Selected: copy it.";
  };
})();
