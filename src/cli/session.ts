import type { Context, Warning } from '../core/base/context.js'
import { noteFailure } from '../core/base/debug.js'
import { ModlyError, toModlyError } from '../core/base/errors.js'
import { DEFAULT_API_URL } from '../core/modly/address.js'
import { resolveSettings } from '../core/modly/discovery.js'
import type { Host, Settings } from '../core/base/settings.js'
import { errorLine } from '../core/base/text/format.js'
import { maskingReplacer, maskSecrets } from '../core/base/text/secrets.js'
import { WarningList } from '../host/warnings.js'
import { findGlobalFlags } from './argv.js'
import { ProgressDisplay } from './progress.js'
import { openTerminal, paint, safe } from './terminal.js'

const TIDY_UP_MS = 10_000

type Render = (data: object) => string

/** JSON escapes most control characters, but not those above ASCII, which a terminal also obeys. */
function toJson(envelope: object): string {
  return JSON.stringify(envelope, maskingReplacer, 2).replace(
    /[\u007f-\u009f]/g,
    (character) => `\\u00${character.charCodeAt(0).toString(16)}`,
  )
}

/** One command line, from its start to the single outcome that it prints. */
export class Session {
  private readonly interruption = new AbortController()
  private readonly warnings = new WarningList((warning) => this.showWarning(warning))
  private readonly display: ProgressDisplay
  private settings: Settings | undefined

  constructor(
    private readonly argv: readonly string[],
    private readonly host: Host,
  ) {
    this.display = new ProgressDisplay(host.env)
  }

  context(commandId: string, settings: Settings): Context {
    const { signal } = this.interruption
    this.settings = settings
    return {
      settings,
      signal,
      surface: 'cli',
      group: commandId.split(':')[0] ?? commandId,
      terminal: openTerminal(signal, this.display.finish, findGlobalFlags(this.argv).json),
      progress: this.display.update,
      log: this.display.log,
      warn: this.warnings.add,
    }
  }

  async run(render: Render, work: () => Promise<object>): Promise<void> {
    let giveUp = (): void => undefined
    const abandoned = new Promise<undefined>((resolve) => (giveUp = () => resolve(undefined)))
    // The first Ctrl-C lets the command tidy up. A second one does not wait for that.
    const interrupt = () => {
      if (this.interruption.signal.aborted) giveUp()
      this.interruption.abort()
      setTimeout(giveUp, TIDY_UP_MS).unref()
    }
    process.on('SIGINT', interrupt).on('SIGTERM', interrupt)

    try {
      const data = await Promise.race([work(), abandoned])
      if (!data) throw new ModlyError('INTERRUPTED', 'Interrupted.')
      await this.print(render, data)
    } catch (thrown) {
      noteFailure('the command failed', thrown)
      const error = toModlyError(thrown)
      process.exitCode = error.exitCode
      await this.print(render, error.data, error)
    } finally {
      process.off('SIGINT', interrupt).off('SIGTERM', interrupt)
    }
    if (this.interruption.signal.aborted) process.stdout.write('', () => process.exit())
  }

  /** At once, so that the user can stop a run of minutes that has a mistyped param. */
  private showWarning({ message }: Warning): void {
    // The envelope has it too, so under --json it only joins progress that is on stderr anyway.
    if (findGlobalFlags(this.argv).json && !this.display.hasStarted) return
    this.display.finish()
    process.stderr.write(`${paint('yellow', 'Warning:', this.host.env)} ${safe(message)}\n`)
  }

  private async print(render: Render, data: object | undefined, error?: ModlyError): Promise<void> {
    this.display.finish()
    if (findGlobalFlags(this.argv).json) {
      const meta = { apiUrl: await this.apiUrl() }
      process.stdout.write(
        `${toJson({ ok: !error, error, data: data && this.warnings.addTo(data), meta })}\n`,
      )
      return
    }

    const { env } = this.host
    const text = data && safe(render(maskSecrets(data))).trimEnd()
    if (text) process.stdout.write(`${text}\n`)
    if (error) {
      // A job's error is a whole traceback.
      const message = error.kind === 'JOB_FAILED' ? errorLine(error.message) : error.message
      process.stderr.write(
        `${paint('red', `[${safe(error.code)}]`, env)} ${safe(message)}\n${safe(error.hint)}\n`,
      )
    }
  }

  /** A usage error comes before the settings are known, and may be about the address itself. */
  private async apiUrl(): Promise<string> {
    const given = findGlobalFlags(this.argv).apiUrl
    const settings = this.settings ?? (await resolveSettings(this.host, given).catch(() => undefined))
    return settings?.apiUrl ?? given ?? this.host.env.MODLY_API_URL ?? DEFAULT_API_URL
  }
}
