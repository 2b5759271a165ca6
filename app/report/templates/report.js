// Buttons to copy or save each table and plot. The page is whole without them.
const words = (node) => node.textContent.replace(/\s+/g, " ").trim();

function grid(table) {
  const rows = [...table.rows].map((row) => [...row.cells].map(words));
  // A spreadsheet would run these as formulas.
  const isRisky = (cell) => /^[=+@-]/.test(cell) && !/^-[\d,.]+(e[+-]\d+)?$/.test(cell);
  return rows.map((row) => row.map((cell) => (isRisky(cell) ? `'${cell}` : cell)));
}

const joined = (rows, separator) =>
  rows.map((row) => row.map((cell) => `"${cell.replaceAll('"', '""')}"`).join(separator)).join("\r\n");

function copyTable(table) {
  const rows = grid(table), plain = document.createElement("table");
  for (const row of rows) {
    const line = plain.insertRow();
    for (const cell of row) line.insertCell().textContent = cell;
  }
  // Unlike navigator.clipboard, this also works on a page that is served over plain HTTP.
  document.oncopy = (event) => {
    event.clipboardData.setData("text/html", plain.outerHTML);
    event.clipboardData.setData("text/plain", joined(rows, "\t"));
    event.preventDefault();
  };
  const isCopied = document.execCommand("copy");
  document.oncopy = null;
  if (!isCopied) throw new Error("not copied");
}

function png(image) {
  const canvas = document.createElement("canvas");
  canvas.width = 3 * image.naturalWidth;
  canvas.height = 3 * image.naturalHeight;
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

function save(node, ending, data) {
  const name = node.closest("[data-file]")?.dataset.file ?? "table";
  const link = document.createElement("a");
  link.download = `${name.replace(/[^\p{L}\p{N}_-]+/gu, "-")}.${ending}`;
  link.href = data instanceof Blob ? URL.createObjectURL(data) : data;
  link.click();
}

function offer(after, actions) {
  const tools = document.createElement("p"), outcome = document.createElement("span");
  tools.className = "tools quiet";
  outcome.setAttribute("role", "status");
  for (const [name, action] of Object.entries(actions)) {
    const button = tools.appendChild(document.createElement("button"));
    button.textContent = name;
    button.onclick = async () => {
      try {
        await action();
        outcome.textContent = name === "Copy" ? "Copied." : "";
      } catch {
        outcome.textContent = "This browser does not allow it.";
      }
    };
  }
  tools.append(outcome);
  after.after(tools);
}

for (const table of document.querySelectorAll("table")) {
  offer(table, {
    Copy: () => copyTable(table),
    "Save CSV": () => save(table, "csv", new Blob(["\ufeff", joined(grid(table), ","), "\r\n"])),
  });
}
for (const image of document.querySelectorAll("figure img")) {
  offer(image.parentNode.lastElementChild, {
    Copy: () => navigator.clipboard.write([new ClipboardItem({ "image/png": png(image) })]),
    "Save PNG": async () => save(image, "png", await png(image)),
    "Save SVG": () => save(image, "svg", image.src),
  });
}
