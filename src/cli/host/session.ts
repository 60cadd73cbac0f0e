import type { Context, Warning } from '../../core/base/context.js'
import { ignoring, noteFailure } from '../../core/base/debug.js'
import { type ModlyError, toModlyError } from '../../core/base/errors.js'
import { holdsCalls } from '../../core/base/hint.js'
import type { Host } from '../../core/base/settings.js'
import { errorLine } from '../../core/base/text/format.js'
import { maskingReplacer } from '../../core/base/text/secrets.js'
import { DEFAULT_API_URL } from '../../core/modly/address.js'
import { resolveSettings } from '../../core/modly/discovery.js'
import type { Overrides } from '../../host/load-command.js'
import { WarningList } from '../../host/warnings.js'
import { findGlobalFlags } from './argv.js'
import { Interruptions } from './interruptions.js'
import { ProgressDisplay } from './progress.js'
import { openTerminal, paint, safe } from './terminal.js'

/** What a session in a child process has from its parent, and how it keeps the parent informed. */
interface Parent {
  isReadOnly?: boolean | undefined
  onPluginCommand?: (pluginName: string) => void
  onWarning?: Context['warn']
  progress?: Context['progress']
}

/** JSON escapes most control characters, but not those above ASCII, which a terminal also obeys. */
function toJson(envelope: object): string {
  function replacer(this: object, key: string, value: unknown) {
    return holdsCalls(this, key, value) ? undefined : maskingReplacer(key, value)
  }
  return JSON.stringify(envelope, replacer, 2).replace(
    /[\u007f-\u009f]/g,
    (character) => `\\u00${character.charCodeAt(0).toString(16)}`,
  )
}

/** One command line, from its start to the single outcome that it prints. */
export class Session {
  /** oclif hands a command only its words and the config, so a command finds its session here. */
  static current: Session | undefined

  readonly isJson: boolean
  readonly display: ProgressDisplay
  readonly interruptions = new Interruptions()
  /** Those that belong to no built-in command, such as a plugin's problems. */
  readonly warnings = new WarningList((warning) => {
    this.showWarning(warning)
    this.parent.onWarning?.(warning)
  })
  private knownApiUrl: string | undefined

  constructor(
    private readonly argv: readonly string[],
    readonly host: Host,
    readonly parent: Parent = {},
  ) {
    this.isJson = findGlobalFlags(argv).json
    this.display = new ProgressDisplay(host.env)
  }

  /** Does one command's work, which Ctrl-C aborts unless the caller brings its own signal. */
  withContext<T>(
    commandId: string,
    apiUrl: string | undefined,
    work: (context: Context) => Promise<T>,
    own: Overrides = {},
  ): Promise<T> {
    const begin = async (signal: AbortSignal) => {
      const [settings] = await Promise.all([resolveSettings(this.host, apiUrl), this.display.open()])
      this.knownApiUrl ??= settings.apiUrl
      return work({
        settings,
        signal,
        surface: 'cli',
        isReadOnly: this.parent.isReadOnly,
        group: commandId.split(':')[0] ?? commandId,
        terminal: openTerminal(signal, this.display.finish, this.isJson),
        progress: own.progress ?? this.parent.progress ?? this.display.update,
        log: own.log ?? this.display.log,
        warn: own.warn ?? this.warnings.add,
      })
    }
    return own.signal ? begin(own.signal) : this.interruptions.abortable(begin)
  }

  /** Text for a person. Under --json, stdout is kept for the envelope. */
  show(text: string): void {
    this.display.finish()
    const shown = safe(text).trimEnd()
    if (shown && !this.isJson) process.stdout.write(`${shown}\n`)
  }

  /** At once, so that the user can stop a run of minutes that has a mistyped param. */
  readonly showWarning = ({ message }: Warning): void => {
    // The envelope has it too, so under --json it only joins progress that is on stderr anyway.
    if (this.isJson && !this.display.hasStarted) return
    this.display.finish()
    process.stderr.write(`${paint('yellow', 'Warning:', this.host.env)} ${safe(message)}\n`)
  }

  /** Does the command line's work as the current session. */
  watch<T>(work: () => Promise<T>): Promise<T> {
    Session.current = this
    return this.interruptions.watch(work).finally(this.display.finish)
  }

  /** Does the work, then prints its envelope or its error, and sets the exit code. */
  async run(work: () => Promise<unknown>): Promise<void> {
    try {
      const data = await this.watch(work)
      if (this.isJson) await this.printEnvelope(data as object)
    } catch (thrown) {
      noteFailure('the command failed', thrown)
      const error = toModlyError(thrown)
      process.exitCode = error.exitCode
      if (this.isJson) await this.printEnvelope(error.data, error)
      else this.printError(error)
    }
    if (this.interruptions.hasHappened) process.stdout.write('', () => process.exit())
  }

  /** A usage error comes before the settings are known, and may be about the address itself. */
  async apiUrl(): Promise<string> {
    const given = findGlobalFlags(this.argv).apiUrl
    this.knownApiUrl ??= (await resolveSettings(this.host, given).catch(ignoring('finding Modly')))?.apiUrl
    return this.knownApiUrl ?? given ?? this.host.env.MODLY_API_URL ?? DEFAULT_API_URL
  }

  private async printEnvelope(data: object | undefined, error?: ModlyError): Promise<void> {
    const meta = { apiUrl: await this.apiUrl() }
    process.stdout.write(`${toJson({ ok: !error, error, data: data && this.warnings.addTo(data), meta })}\n`)
  }

  private printError(error: ModlyError): void {
    // A job's error is a whole traceback.
    const message = error.kind === 'JOB_FAILED' ? errorLine(error.message) : error.message
    const code = paint('red', `[${safe(error.code)}]`, this.host.env)
    process.stderr.write(`${code} ${safe(message)}\n${safe(error.hint)}\n`)
  }
}
