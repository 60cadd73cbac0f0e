import type { Terminal } from '../../core/base/context.js'
import type { Environment } from '../../core/base/settings.js'
import { printable } from '../../core/base/text/format.js'
import { maskText } from '../../core/base/text/secrets.js'

const COLOURS = { red: 31, yellow: 33, cyan: 36 }

/** Text that is fit for a screen: no secrets and no control characters. */
export function safe(text: string): string {
  return maskText(printable(text))
}

export function isLiveTerminal(env: Environment): boolean {
  return process.stderr.isTTY && env.TERM !== 'dumb'
}

/** Colours text bound for stderr, unless that is no terminal or NO_COLOR is set. */
export function paint(colour: keyof typeof COLOURS, text: string, env: Environment): string {
  return isLiveTerminal(env) && !env.NO_COLOR ? `\x1b[${COLOURS[colour]}m${text}\x1b[39m` : text
}

export function openTerminal(signal: AbortSignal, beforePrompt: () => void, isJson: boolean): Terminal {
  async function confirm(question: string): Promise<boolean> {
    beforePrompt()
    const { createInterface } = await import('node:readline/promises')
    const prompt = createInterface({ input: process.stdin, output: process.stderr, terminal: false })
    try {
      const closed = new Promise<string>((resolve) => prompt.once('close', () => resolve('')))
      const answer = await Promise.race([prompt.question(`${safe(question)} [y/N] `, { signal }), closed])
      return /^y(es)?$/i.test(answer.trim())
    } finally {
      prompt.close()
    }
  }

  // Getters, because merely touching process.stdin opens it.
  return {
    childStdio: [0, isJson ? 2 : 1, 2],
    get confirm() {
      return process.stdin.isTTY && process.stderr.isTTY ? confirm : undefined
    },
    get stdin() {
      return process.stdin.isTTY ? undefined : process.stdin
    },
  }
}
