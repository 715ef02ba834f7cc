// What the theme lacks: tables and formulas that suit a phone, and links that open folded boxes.
(() => {
  "use strict";
  const LONG_CELL = 22; // characters; a longer value gets a line to itself

  // The cells of some rows as a full grid, in which a cell appears in every place that it spans.
  function grid(rows) {
    const places = rows.map(() => []);
    rows.forEach((row, i) => {
      for (const cell of row.cells) {
        let j = 0;
        while (places[i][j]) j++;
        for (const line of places.slice(i, i + cell.rowSpan))
          for (let across = 0; across < cell.colSpan; across++) line[j + across] = cell;
      }
    });
    return places;
  }

  // Give each value its column's heading, and each row the headings that it shares with others.
  function label(table) {
    const head = grid([...(table.tHead?.rows ?? [])]);
    const rows = [...table.tBodies].flatMap(body => [...body.rows]);
    const places = grid(rows).map((line, i) => line.map((cell, j) => {
      if (cell.parentElement === rows[i]) return cell;
      const copy = cell.cloneNode(true);
      copy.rowSpan = 1;
      copy.classList.add("repeated");
      rows[i].insertBefore(copy, rows[i].cells[j] ?? null);
      return copy;
    }));
    let widest = 0;
    for (const line of places) line.forEach((cell, j) => {
      const length = cell.textContent.trim().length;
      if (length > LONG_CELL) cell.classList.add("long");
      else widest = Math.max(widest, length);
      let headings = head.map(level => level[j]).filter(heading => heading?.textContent.trim());
      // Above a row's heading, pandas puts the names of the columns' levels, and then its own.
      if (cell.tagName === "TH" && head.length > 1)
        headings = headings.filter(heading => heading === head.at(-1)[j]);
      const name = document.createElement("span"), value = document.createElement("span");
      name.className = "column-label";
      name.innerHTML = headings.map(heading => (heading.querySelector("p") ?? heading).innerHTML).join(", ");
      value.append(...cell.childNodes);
      cell.append(name, value);
    });
    table.style.setProperty("--column", `${Math.max(widest, 8) + 2}ch`);
    table.dataset.labelled = "";
  }

  function fit(table) {
    table.classList.remove("stacked");
    if (table.scrollWidth <= table.parentElement.clientWidth + 1) return;
    if (!("labelled" in table.dataset)) label(table);
    table.classList.add("stacked");
  }

  function fitTables() {
    for (const table of document.querySelectorAll("article table")) {
      let width; // a table in a closed drop-down has none yet
      new ResizeObserver(([box]) => {
        if (box.contentRect.width !== width) requestAnimationFrame(() => fit(table));
        width = box.contentRect.width;
      }).observe(table.parentElement);
    }
  }

  function markCutFormulas() {
    const observer = new ResizeObserver(changes => requestAnimationFrame(() => {
      for (const {target} of changes) {
        const box = target.closest("mjx-container");
        const isCut = box.clientWidth > 0 && box.firstChild.offsetWidth > box.clientWidth + 1;
        box.parentElement.classList.toggle("scrolls", isCut);
      }
    }));
    document.querySelectorAll(".math > mjx-container, .math mjx-math").forEach(part => observer.observe(part));
  }

  // Open every box around the target of a link, and go there.
  function reveal(hash) {
    const target = document.getElementById(decodeURIComponent(hash.slice(1)));
    if (!target?.closest("article")) return;
    for (let box = target; !box.matches("article"); box = box.parentElement) {
      if (box.matches("details")) box.open = true;
      if (box.matches(".toggle-hidden")) box.querySelector(".toggle-button").click();
      box.scrollTop = 0; // the browser has scrolled the closed box, and so hidden its title
    }
    target.scrollIntoView({behavior: "instant"});
  }

  addEventListener("hashchange", () => reveal(location.hash));
  addEventListener("click", ({target}) => {
    const link = target.closest("a[href]");
    link?.closest("dialog")?.close(); // the drawers of a phone
    if (link?.href === location.href) reveal(location.hash); // no hashchange will follow
  });
  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    fitTables();
    markCutFormulas();
    for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
    // All this has moved the target. After Back or a reload, the reader's own place counts.
    if (performance.getEntriesByType("navigation")[0]?.type === "navigate") reveal(location.hash);
    document.documentElement.dataset.settled = "";
  });
})();
