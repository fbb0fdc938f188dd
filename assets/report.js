// Each slider shows, in every panel of its series, the latest frame that is not after its time.
for (const slider of document.querySelectorAll(".series input")) {
  const series = slider.closest(".series");
  const times = slider.dataset.times.split(" ").map(Number);
  const button = series.querySelector("button");
  let timer = null;

  const show = () => {
    const time = times[slider.valueAsNumber];
    series.querySelector("output").textContent = `t = ${Number(time.toPrecision(6))}`;
    for (const panel of series.querySelectorAll(".panel")) {
      const frames = [...panel.querySelectorAll(".frame")];
      const shown = frames.findLast((frame) => Number(frame.dataset.time) <= time) ?? frames[0];
      frames.forEach((frame) => (frame.hidden = frame !== shown));
    }
  };
  const step = () => {
    slider.value = (slider.valueAsNumber + 1) % times.length;
    show();
  };

  slider.addEventListener("input", show);
  button.addEventListener("click", () => {
    timer = timer ? clearInterval(timer) : setInterval(step, 300);
    button.textContent = timer ? "Pause" : "Play";
  });
}
