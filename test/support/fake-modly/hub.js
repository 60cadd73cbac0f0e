export const FILE_BYTES = 2048

/** Hugging Face, as the fake's downloads see it. Every file has FILE_BYTES bytes. */
export class Hub {
  /** The files of each repository. */
  repositories = { 'example/probe': ['config.json', 'weights/model.bin', 'extras/demo.mp4'] }
  /** If set, anyone may list a repository, and only this token gets its files. */
  token
  /** Every file that was asked for, as `{repoId, file, from}`, where `from` is the first byte. */
  fetches = []
  #cuts = new Map()

  /** Closes the connection of this file's next fetch once the file has `bytes` bytes. */
  cutNext(file, bytes) {
    this.#cuts.set(file, bytes)
  }

  /** Gives the size that the file has when the connection closes. */
  fetch(repoId, file, from) {
    this.fetches.push({ repoId, file, from })
    const size = this.#cuts.get(file) ?? FILE_BYTES
    this.#cuts.delete(file)
    return size
  }
}
