/** Lets a test decide when work may end, so that no test depends on time. */
export class Gate {
  #opened = Promise.resolve()
  #open

  close() {
    if (!this.#open) this.#opened = new Promise((resolve) => (this.#open = resolve))
  }

  open() {
    this.#open?.()
    this.#open = undefined
  }

  pass() {
    return this.#opened
  }
}
