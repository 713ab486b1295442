// What is shown is kept in the page's address, so that Back, a reload and a copied link all return to it.
// Inside a longer page the address belongs to its headings, and the browser's history holds the same text instead.

// Browsers refuse a page that changes its address too often, so a long run of changes is written only now and then.
const QUICK_WRITES = 20, QUICK_MILLISECONDS = 10000, WAIT_MILLISECONDS = 500;

class Address {
  constructor(embedded) {
    Object.assign(this, {embedded, written: [], timer: null});
  }

  text() {
    return this.embedded ? history.state?.player ?? "" : location.hash.slice(1);
  }

  // A function from a name to the numbers that are kept under it, or to null.
  read() {
    const entries = new URLSearchParams(this.text());
    return name => {
      const numbers = entries.get(name)?.split(",").map(Number);
      return numbers?.every(Number.isFinite) ? numbers : null;
    };
  }

  write(state) {
    this.wanted = Object.entries(state).map(([name, value]) => `${name}=${value}`).join("&");
    if (this.timer) return;
    const now = performance.now();
    this.written = this.written.filter(time => now - time < QUICK_MILLISECONDS);
    if (this.written.length < QUICK_WRITES) this.flush();
    else this.timer = setTimeout(() => this.flush(), WAIT_MILLISECONDS);
  }

  flush() {
    this.timer = null;
    if (this.wanted === this.text()) return;
    this.written.push(performance.now());
    history.replaceState({player: this.wanted}, "", this.embedded ? undefined : `#${this.wanted}`);
  }
}
