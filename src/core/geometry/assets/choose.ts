/** One way to make a file smaller, in steps. Level 0 is the largest and looks best. */
export interface Ladder {
  levels: number
  /** The level to search from. */
  start: number
  rung: (level: number) => Promise<Rung>
}

interface Rung {
  size: number
  /** How much it shows. The losses of several ladders about add up. */
  loss: number
  /** Whether it is too bad for any file size to excuse. */
  isRuined?: () => boolean
}

/** A level of each ladder. */
export interface Choice {
  levels: number[]
  rungs: Rung[]
  bytes: number
  loss: number
}

/** A loss is worth taking only if it saves this many times as large a share of the bytes. */
const LEAST_SAVING = 3
/** Fetching any file costs about as much as this many bytes, so a tiny one gains little by shrinking. */
const BYTES_OF_A_FETCH = 30_000
/** A loss that cannot be seen even by flipping between the two. No bytes are spent on mending it. */
export const NO_LOSS = 0.01
/** Going a little too far and coming back lets one ladder give what another needs more. */
const OVERSHOOT = 1.25

/** Finds levels by taking the best bargain, one step at a time, so that few rungs are ever tried. */
export class Chooser {
  private now!: Choice

  /** `bytesOf` turns the size of each ladder's rung into the size of the file. */
  constructor(
    private readonly ladders: Ladder[],
    private readonly bytesOf: (sizes: number[]) => number,
  ) {}

  /** The smallest file that loses no more than `most`, and nothing for a small saving. */
  async smallest(most: number): Promise<Choice> {
    await this.start()
    const isBargain = (larger: Choice, smaller: Choice) =>
      Math.log((larger.bytes + BYTES_OF_A_FETCH) / (smaller.bytes + BYTES_OF_A_FETCH)) >=
      (smaller.loss - larger.loss) * LEAST_SAVING
    await this.walk(1, (next) => isBargain(this.now, next) && next.loss <= most * OVERSHOOT)
    await this.walk(-1, (next) => this.now.loss > most || !isBargain(next, this.now))
    await this.walk(1, (next) => isBargain(this.now, next) && next.loss <= most)
    return this.now
  }

  /** The best-looking file of at most `most` bytes, or else the smallest that is not ruined. */
  async bestWithin(most: number): Promise<Choice> {
    await this.start()
    const isSound = ({ rungs }: Choice) => !rungs.some(({ isRuined }) => isRuined?.())
    if (this.now.bytes > most) await this.walk(1, isSound, () => this.now.bytes > most / OVERSHOOT)
    await this.walk(
      -1,
      (next) => next.bytes <= most || !isSound(this.now),
      () => this.now.loss > NO_LOSS,
    )
    return this.now
  }

  private async start(): Promise<void> {
    this.now = await this.weigh(this.ladders.map(({ start }) => start))
  }

  private async weigh(levels: number[]): Promise<Choice> {
    const rungs = await Promise.all(this.ladders.map(({ rung }, at) => rung(levels[at]!)))
    const loss = rungs.reduce((sum, rung) => sum + rung.loss, 0)
    return { levels, rungs, loss, bytes: this.bytesOf(rungs.map(({ size }) => size)) }
  }

  /** Steps to smaller (1) or larger (-1) files, for as long as some step is allowed. */
  private async walk(step: 1 | -1, isAllowed: (next: Choice) => boolean, goesOn = () => true): Promise<void> {
    while (goesOn()) {
      const { levels, loss, bytes } = this.now
      const moves = this.ladders.flatMap((ladder, at) => {
        const level = levels[at]! + step
        return level >= 0 && level < ladder.levels ? [levels.with(at, level)] : []
      })
      const lossPerByte = (next: Choice) =>
        ((next.loss - loss) * step) / Math.max((bytes - next.bytes) * step, 1)
      const allowed = (await Promise.all(moves.map((move) => this.weigh(move)))).filter(isAllowed)
      const [best] = allowed.sort((a, b) => (lossPerByte(a) - lossPerByte(b)) * step)
      if (!best) return
      this.now = best
    }
  }
}
