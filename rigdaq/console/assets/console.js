// The page's heartbeat. Staleness is judged here, on the browser's own clock, since a dead server
// can say nothing. The screen is as old as the last beat that the server has answered.
window.rigdaq = (() => {
  const BEAT_MS = 200;
  const STALE_MS = 850;
  const MOST_UNANSWERED = 3;
  let answeredAt = -Infinity;
  let sentAt = -Infinity;
  let unanswered = 0;

  const page = {
    drawn: null, // the server's time of the view that is on the screen
    echo(sent, drawn) {
      answeredAt = sent;
      unanswered = 0;
      page.drawn = drawn;
      judge();
    },
  };

  function judge() {
    const isFresh = performance.now() - answeredAt < STALE_MS;
    document.documentElement.classList.toggle("fresh", isFresh);
  }

  function beat() {
    // Beats must not pile up, in the socket's buffer or behind a busy server.
    const isWaiting = unanswered >= MOST_UNANSWERED && performance.now() - sentAt < STALE_MS;
    if (!window.socket?.connected || !window.did_handshake || isWaiting) return;
    sentAt = performance.now();
    unanswered += 1;
    emitEvent("beat", { sent: sentAt, drawn: page.drawn, visible: !document.hidden });
  }

  // The viewer's chart, of the review that the server has named on the plot's box.
  let charted = "";
  async function chart() {
    const plot = document.querySelector(".plot[data-review]");
    const number = plot?.dataset.review ?? "";
    if (number === charted) return;
    charted = number;
    if (!number) return;
    const [{ Chart }, scene] = await Promise.all([import("/chart.js"), fetch(`/review/${number}/scene`)]);
    if (!plot.querySelector("canvas")) page.chart = new Chart(plot, { theme: "dark", legend: true });
    if (!scene.ok) return;
    const drawn = await scene.json();
    page.chart.hidden = new Set(drawn.hidden);
    page.chart.show(drawn);
  }

  setInterval(() => chart().catch(() => (charted = "")), BEAT_MS);
  setInterval(beat, BEAT_MS);
  setInterval(judge, 50);
  document.addEventListener("visibilitychange", judge);
  return page;
})();
