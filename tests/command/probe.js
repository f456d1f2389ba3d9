// Runs at the end of a report, uses it as a reader would, and leaves what it saw in the page.
(() => {
  const paintedPixels = (canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((value, index) => index % 4 === 3 && value > 0).length;
  };
  const choose = (id, property, value, event) => {
    document.getElementById(id)[property] = value;
    document.getElementById(id).dispatchEvent(new Event(event));
    return { caption: document.getElementById("moment").textContent,
             picture: document.getElementById("map").toDataURL() };
  };
  const canvases = [...document.querySelectorAll("canvas")];
  const painted = Object.fromEntries(canvases.map((canvas) => [canvas.id, paintedPixels(canvas)]));
  const early = choose("time", "value", 3, "input");
  const late = choose("time", "value", document.getElementById("time").max, "input");
  choose("heap", "selectedIndex", 1, "change");
  const other = choose("time", "value", document.getElementById("time").max, "input");
  const seen = {
    painted,
    errors: window.errors,
    captions: [early.caption, late.caption],
    pictures: new Set([early.picture, late.picture, other.picture]).size,
    lines: Chart.getChart("resident").data.datasets.map((dataset) => dataset.label),
    heading: document.body.firstElementChild.textContent,
    facts: [...document.querySelectorAll("dd")].map((fact) => fact.textContent),
    marked: document.querySelectorAll("mark").length,
  };
  document.documentElement.textContent = `SEEN ${encodeURIComponent(JSON.stringify(seen))} END`;
})();
