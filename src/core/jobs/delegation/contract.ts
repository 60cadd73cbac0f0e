// What passes between `make` and a plugin that has its steps done on other machines. It imports nothing, so that a
// plugin can use these types as they are. docs/plugins.md explains them.

export interface Notice {
  code: string
  message: string
}

export type Report = (progress: { message: string; percent?: number | undefined }) => void

/** A node that a machine can run. It is JSON, and a plugin passes it on whole. */
export interface Offer {
  id: string
  version: string | null
  /** It is the active model of that machine's Modly. */
  isActive: boolean
  /** Why a run may fail there or start a download, as without weights. */
  doubt?: string | undefined
  description: unknown
}

/** One run of one node. */
export interface Order {
  /** 32 hex digits, the same each time that one command is repeated. */
  id: string
  node: string
  /** The name of its first input. */
  label: string
  /** JSON: the params and the inputs, which name `files` by their place. */
  step: unknown
  /** Paths on the machine that holds the order. Their extensions matter, and their names do not. */
  files: string[]
}

/** What an order gave: a file, a text or both. */
export interface Outcome {
  file?: string | undefined
  text?: string | undefined
  warnings: Notice[]
}

export interface Attempt {
  /** An empty folder for the result's file. */
  folder: string
  signal: AbortSignal
  progress: Report
}

/** Where `make` has its steps done. An error that has a `code` and a `hint` is shown with them. */
export interface Runner {
  /** Asked once, after the command line has been checked. A node may be listed once for each machine. */
  offers(context: { warn: (warning: Notice) => void; log: (text: string) => void }): Promise<Offer[]>
  /** How many orders for this node may be under way at once. */
  lanes(node: string): number
  /** Sends an order, unless it was sent before, and waits for it. Undefined means that it was lost: it is given again. */
  run(order: Order, attempt: Attempt): Promise<Outcome | undefined>
  /** The outcome is on this machine's disk, so other copies may go. */
  release(order: Order): Promise<void>
  /** Ends the batch as cancelled. Its reason is the message. */
  cancelled?: AbortSignal
}

export interface Performance extends Attempt {
  /** Whether to run a node whose offer has a doubt. */
  acceptsDoubt: boolean
}

/** `make` under another name, with its steps done by a runner. */
export interface DelegatedMake {
  /** JSON Schemas of the input of `execute` and of the data. */
  schemas: () => { inputSchema: object; outputSchema: object }
  /** Runs a command line, and prints what `make` prints. */
  run(argv: string[]): Promise<object>
  /** Runs a tool call, in the context that the plugin's own `execute` was given. */
  execute(input: unknown, context: object): Promise<object>
}

export interface Delegation {
  version: 1
  /** This machine's folder for state, in which a plugin may keep a folder of its own. */
  stateDir: string
  makeWith(commandId: string, runner: Runner): DelegatedMake
  /** The nodes that this machine can run now. */
  listOffers(signal: AbortSignal): Promise<Offer[]>
  /** Checks an order from elsewhere, and runs it here. The signal cancels the run. */
  perform(order: Order, performance: Performance): Promise<Outcome>
}
