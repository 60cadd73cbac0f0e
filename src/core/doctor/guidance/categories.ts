import { isObject, stringsIn } from '../../base/text/json.js'
import {
  CODE_PATHS,
  codeIn,
  type Finder,
  isHealthy,
  lineIn,
  matching,
  surfaceMismatch,
  where,
} from './signals.js'

export interface Signal {
  /** With its category's prefix, the rule's id. */
  name: string
  strength: 'strong' | 'supporting' | 'weak'
  fact: string
  find: Finder
}

export interface Category {
  category: string
  layer: string
  component: string
  prefix: string
  summary: string
  next: { target: string; reason: string }
  signals: Signal[]
}

const signal =
  (strength: Signal['strength']) =>
  (name: string, fact: string, find: Finder): Signal => ({ name, strength, fact, find })
const [strong, supporting, weak] = [signal('strong'), signal('supporting'), signal('weak')]

const TROUBLE =
  /error|fail|refused|unavailable|unreachable|invalid|missing|mismatch|unknown|unsupported|crash|died|timed? ?out|\bnot\b|\bdown\b|\bmust\b|reject|travers|non.canonical/i

/** A traceback names files such as venv/…/errors.py and quotes `raise Error(params…)`, whatever went wrong. */
const NOT_ROUTINE =
  /^(?!.*(?:", line \d+, in \S+\s*$|^\s*raise |HTTP\/[\d.]+" [23]\d\d|falling back|skipping|\b(?:0|no) errors\b))/i

/** A planner's reason or a troubled line of the log that is about this category. */
function mentions(subject: RegExp): Signal[] {
  return [
    supporting(
      'planner_reason',
      "The planner's reason is about this.",
      lineIn('planner.reasons', subject, TROUBLE),
    ),
    weak(
      'log_line',
      'A line of the log is about this.',
      lineIn('logsExcerpt', subject, TROUBLE, NOT_ROUTINE),
    ),
  ]
}

const MODEL_CODES = [
  'MODEL_NOT_READY',
  'MODEL_NOT_FOUND',
  'MODEL_RUNTIME_UNAVAILABLE',
  'RUNTIME_PATH_UNAVAILABLE',
]
const STATUS_PATHS = [
  'runtimeEvidence.response.status',
  'error.details.response.status',
  'error.details.status',
]
const CAUSE_PATHS = ['runtimeEvidence.cause', 'error.details.cause']
const NO_CONNECTION =
  /ECONN(REFUSED|RESET|ABORTED)|ETIMEDOUT|E(HOST|NET)UNREACH|ENOTFOUND|EAI_AGAIN|UND_ERR_(CONNECT|SOCKET)|connection (refused|reset|failed)|fetch failed|socket hang up/i

const hasString = (test: (text: string) => boolean) => (value: unknown) => stringsIn(value).some(test)

/** The five kinds of fault. Of two that weigh the same, the earlier wins. */
// prettier-ignore
export const CATEGORIES: Category[] = [
  {
    category: 'backend_unavailable', layer: 'backend_api', component: 'backend', prefix: 'backend',
    summary: "Modly's backend is probably down or failing.",
    next: { target: 'health', reason: 'See whether the backend answers now (`modly health`).' },
    signals: [
      strong('error_code', 'The error code says that the backend is unavailable.', codeIn('BACKEND_UNAVAILABLE')),
      strong('http_5xx', 'The backend answered with a server error.', where([...STATUS_PATHS, ...CODE_PATHS], matching(/^(HTTP_)?5\d\d$/))),
      strong('connection_failed', 'The connection failed.', where([...CAUSE_PATHS, ...CODE_PATHS], hasString(matching(NO_CONNECTION)))),
      supporting('health_url', 'The request that failed was the health check.', where(['runtimeEvidence.requestedUrl', 'error.details.requestedUrl', 'error.details.check'], matching(/\/health\/?([?#]|$)/))),
      supporting('health_not_ok', 'The health check is not ok.', where(['liveContext.health'], (health) => isObject(health) && Object.keys(health).length > 0 && !isHealthy(health))),
      ...mentions(/backend|fastapi|uvicorn|health|ECONNREFUSED|connection refused|service unavailable/i),
    ],
  },
  {
    category: 'extension_runtime', layer: 'extension', component: 'extension', prefix: 'extension',
    summary: 'An extension is probably not ready to run.',
    next: { target: 'extension_errors', reason: 'See which extension failed to load, and why (`modly ext errors`).' },
    signals: [
      strong('error_code', 'The error code names an extension or its channel.', codeIn('EXTENSION_NOT_READY', 'EXTENSION_UNAVAILABLE', 'EXTENSION_RUNTIME_UNAVAILABLE', 'IPC_UNAVAILABLE')),
      supporting('surface', 'The failure was on the extension layer.', where(['surface'], matching(/^(extension|electron_ipc)$/))),
      supporting('extension_errors', 'Modly reports extension errors.', where(['liveContext.extensionErrors'], (errors) => Array.isArray(errors) && errors.length > 0)),
      ...mentions(/\bextensions?\b|extension_|\bipc|\bvenv\b/i),
    ],
  },
  {
    category: 'input_contract', layer: 'mcp', component: 'input_validation', prefix: 'input',
    summary: 'The input was probably not what the call takes.',
    next: { target: 'planner_input', reason: "Compare the ids, paths and shape of the input with the tool's schema." },
    signals: [
      strong('error_code', 'The error code says that the input was refused.', codeIn('VALIDATION_ERROR', 'INVALID_USAGE', 'INVALID_MODEL_ID', 'NON_CANONICAL_MODEL_ID')),
      strong('details_reason', 'The reason is about a path, a model id or a shape.', where(['error.details.reason', 'run.error.details.reason'], matching(/path|model_?id|shape|input_kind|invalid_type|unknown_key|not_an_object|missing_file|not_a_file|^required$/i))),
      supporting('label_requested', 'A label was requested, not an id.', where(['capability.requested'], matching(/[\sA-Z]/))),
      ...mentions(/validation|canonical|\binput\b|\bparams?\b|\bschema\b|model ?_?id|traversal|absolute path/i),
    ],
  },
  {
    category: 'model_runtime', layer: 'model_runtime', component: 'model_runtime', prefix: 'model',
    summary: 'The model is probably missing or not ready.',
    next: { target: 'model_list', reason: 'See whether the model is listed and downloaded (`modly model list`).' },
    signals: [
      strong('error_code', 'The error code names a model or its folder.', codeIn(...MODEL_CODES)),
      supporting('surface', "The failure was in the model's runtime.", where(['surface'], matching(/^model_runtime$/))),
      supporting('capabilities_code', 'The capabilities report a model that is not ready.', where(['liveContext.capabilities.errors', 'liveContext.capabilities'], hasString((text) => MODEL_CODES.includes(text)))),
      supporting('runtime_path_empty', "One of Modly's folders is not set.", where(['liveContext.runtimePaths'], (paths) => isObject(paths) && Object.values(isObject(paths.paths) ? paths.paths : paths).some((path) => path === null || matching(/^\s*$/)(path)))),
      ...mentions(/\bmodel(?![ _]?id)(\b|_)|\bweights\b|checkpoint|runtime path/i),
    ],
  },
  {
    category: 'routing_bridge', layer: 'planner', component: 'bridge_router', prefix: 'routing',
    summary: 'The request probably went to another surface than the planner chose.',
    next: { target: 'planner_input', reason: 'Plan the capability again, and call the surface that the plan names.' },
    signals: [
      strong('surface_mismatch', 'The planner chose another surface than the one that was used.', surfaceMismatch),
      supporting('error_code', 'The error code is about routing.', codeIn('ROUTE_MISMATCH', 'UNSUPPORTED_BRIDGE', 'UNSUPPORTED_OPERATION')),
      ...mentions(/\brout(e|ing)|bridge\b|\bsurface\b/i),
    ],
  },
]

const CAUSES_BY_CATEGORY: Record<string, string[]> = {
  backend_unavailable: [
    'backend-not-running',
    'backend-start-failed',
    'bundled-python-missing',
    'port-in-use',
  ],
  input_contract: ['bad-input', 'bad-parameter', 'process-input-missing'],
  model_runtime: [
    'cuda-arch-mismatch',
    'disk-full',
    'empty-result',
    'gpu-unavailable',
    'hf-gated-repo',
    'hf-repo-not-found',
    'model-not-registered',
    'network',
    'out-of-memory',
    'timeout',
    'weights-mismatch',
    'weights-missing',
    'worker-died',
    'worker-out-of-step',
  ],
}

/** The kind of fault that a cause is. Most are about an extension's installation or code. */
export function categoryOfCause(id: string): Category | undefined {
  const [name = 'extension_runtime'] =
    Object.entries(CAUSES_BY_CATEGORY).find(([, ids]) => ids.includes(id)) ?? []
  return CATEGORIES.find(({ category }) => category === name)
}
