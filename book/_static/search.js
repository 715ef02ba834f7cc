// Sphinx's search, made blind to accents and dashes. Each result quotes a passage and leads to it.
(() => {
  "use strict";
  const EXCERPT = 260; // characters

  const plain = text => text.normalize("NFD").replace(/\p{Mark}/gu, "").replace(/\p{Dash}/gu, "-").toLowerCase();
  const unhyphenated = text => plain(text).replaceAll("-", " ");
  const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const load = src => new Promise(onload => document.head.append(element("script", {src, onload})));

  // Sphinx matches titles and glossary terms letter for letter, so try each of their spellings.
  function spellings(query) {
    const wanted = unhyphenated(query.trim()), found = new Set([query]);
    for (const title of Object.keys({...Search._index.alltitles, ...Search._index.indexentries})) {
      const start = unhyphenated(title).indexOf(wanted);
      if (start >= 0) found.add(title.slice(start, start + wanted.length).toLowerCase());
    }
    return [...found];
  }

  const count = (words, text) => words.filter(word => plain(text).includes(word)).length;

  function bestPassage(page, anchor, words) {
    const merit = ({heading, text}) => 3 * count(words, heading) + 2 * count(words, text) + (text.length > 60);
    return (tailbookPassages[page] ?? [])
      .filter(({ids}) => !anchor || ids.includes(anchor.slice(1)))
      .sort((a, b) => merit(b) - merit(a))[0];
  }

  // Whole sentences, from the first that has one of the words.
  function excerpt(passage, words) {
    const sentences = passage.split(/(?<=[a-z)\]]{2}[.?!]) (?=[A-Z])/);
    let text = "";
    for (const sentence of sentences.slice(Math.max(sentences.findIndex(each => count(words, each)), 0))) {
      if (text && text.length + sentence.length > EXCERPT) break;
      text += `${sentence} `;
    }
    const summary = element("p", {className: "context"});
    for (const piece of text.split(/(\\\(.*?\\\)|[\p{Letter}\p{Number}_]+)/u)) {
      const className = piece.startsWith("\\(") ? "math nohighlight"
        : words.some(word => plain(piece).startsWith(word)) ? "highlighted" : "";
      summary.append(className ? element("span", {className, textContent: piece}) : piece);
    }
    return summary;
  }

  async function search(query) {
    await load("passages.js");
    // The stem of "boundary" is "boundari".
    const words = [...Search._parseQuery(query)[1]].map(stem => stem.replace(/(?<=...)i$/, ""));
    const results = spellings(query).flatMap(spelling => Search._performSearch(...Search._parseQuery(spelling)));
    // Of two results with one score, the page that says more comes first.
    const mentions = Object.fromEntries(Object.entries(tailbookPassages).map(([page, passages]) =>
      [page, passages.filter(({text}) => count(words, text) === words.length).length]));
    const ranked = results.map(([page, title, anchor, , score]) => ({page, title, anchor, score}))
      .sort((a, b) => b.score - a.score || mentions[b.page] - mentions[a.page]);
    const shown = new Set();
    for (const {page, title, anchor} of ranked) {
      const passage = bestPassage(page, anchor, words);
      const href = `${page}.html${anchor || (passage?.ids.length ? `#${passage.ids[0]}` : "")}`;
      if (shown.has(href)) continue;
      shown.add(href);
      const item = Search.output.appendChild(element("li"));
      const link = item.appendChild(element("a", {href, innerHTML: title}));
      if (!passage) continue;
      if (!link.textContent.includes(">") && !link.textContent.endsWith(passage.heading)) link.append(` > ${passage.heading}`);
      item.append(excerpt(passage.text, words));
    }
    if (Search.output.textContent.includes("\\(")) {
      window.MathJax = {startup: {elements: [Search.output]}};
      await load("_static/mathjax/tex-chtml.js");
      await MathJax.startup.promise;
    }
    _finishSearch(shown.size);
  }

  // This listener comes before Sphinx's own, which starts the search.
  document.addEventListener("DOMContentLoaded", () => {
    if (typeof Search === "undefined") return;
    const split = splitQuery;
    splitQuery = query => split(plain(query));
    Search.query = search;
  });
})();
