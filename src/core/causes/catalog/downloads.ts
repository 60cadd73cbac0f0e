import type { Clues } from '../clues.js'
import { capitalized, command, downloadWeights, updateExtension } from './advice.js'
import type { CatalogEntry } from './entry.js'

const HUB = ['(huggingface|hf co|hf hub|hfhubhttperror|hf download)']
const LOOPBACK = ['127 0 0 1', 'localhost']
const WEIGHT_FILE = '(safetensors|ckpt|pth|pt|gguf|onnx|pytorch model bin|model index json|pipeline json)'

/** When loading from a folder fails, some pipelines try the same path as a repository and report only that. */
const isLocalPath = ({ name, nearby }: Clues) =>
  /^(?:ckpts?|checkpoints?|weights|pretrained\w*)\//.test(name('repo') ?? '') ||
  nearby.includes('/resolve/main/.json')

const pageOf = ({ name }: Clues) =>
  name('repo') ? `https://huggingface.co/${name('repo') ?? ''}` : "the model's page on Hugging Face"

/** A download keeps the files that are there, so damaged ones have to go first. */
function downloadAgain(clues: Clues): string {
  const id = clues.name('model')
  const remove = id ? command(clues, 'modly', 'model', 'remove', id) : '`modly model remove`'
  return `Delete the weights with ${remove}, then ${downloadWeights(clues)}.`
}

export const DOWNLOAD_CAUSES: CatalogEntry[] = [
  {
    id: 'hf-gated-repo',
    title: 'The weights need a Hugging Face licence and token',
    example: 'huggingface_hub.errors.GatedRepoError: 403 Client Error.',
    explanation: ({ name }) =>
      `${name('repo') ?? 'The repository'} on Hugging Face is gated: it is served only to accounts that accepted its terms.`,
    fix: (clues) =>
      `Sign in and ask for access at ${pageOf(clues)}. Then put a read token of that account in Modly's settings, and try again.`,
    signs: [
      {
        says: [
          'gatedrepoerror',
          '(access|accessing|is) (a |to |public |)gated',
          'access to public gated repositories',
        ],
      },
      {
        says: [
          'access to (model|dataset) * is restricted',
          'not in the authorized list',
          'request to access model * (awaiting|rejected)',
        ],
      },
      {
        says: ['403 (client error|forbidden)', 'http (error |)403'],
        near: HUB,
        unless: ['proxy', 'tunnel', 'rate limit'],
        strength: 'likely',
      },
      {
        says: [
          '(repo|repository|model) is gated',
          'accept * (license|licence|terms|conditions) * (huggingface|hugging face)',
        ],
        strength: 'likely',
      },
    ],
  },
  {
    id: 'hf-repo-not-found',
    title: 'Hugging Face does not have that repository',
    example: 'huggingface_hub.errors.RepositoryNotFoundError: 404 Client Error.',
    explanation: (clues) =>
      isLocalPath(clues)
        ? 'A path among the weights was taken for a Hugging Face repository, after loading it from disk failed for a reason that the code hid. No token helps.'
        : `Hugging Face does not show ${clues.name('repo') ?? 'the repository'} or a file in it. It was renamed or removed, it is private, or the token is no longer valid.`,
    fix: (clues) =>
      isLocalPath(clues)
        ? `Look above this error for the first one. Commonly a weight file is missing, so ${downloadWeights(clues)}; or a compiled module fails to import, which \`modly doctor --deep\` can show.`
        : `Open ${pageOf(clues)}. If it is there, renew or clear the token in Modly's settings. If not, it has moved: ${updateExtension(clues)}.`,
    isSymptomWhen: isLocalPath,
    signs: [
      {
        says: [
          '(repositorynotfounderror|revisionnotfounderror|entrynotfounderror|remoteentrynotfounderror)',
          '(repository|revision|entry) not found for url',
        ],
      },
      { says: ['is not a valid model identifier', 'specified the correct repo id'] },
      {
        says: [
          '(401|404) client error',
          'http (error |)(401|404)',
          'invalid (credentials in authorization header|user token|username or password)',
          'repository not found',
        ],
        near: HUB,
        strength: 'likely',
      },
    ],
  },
  {
    id: 'network',
    title: 'A download could not get through',
    example: "Failed to resolve 'huggingface.co' ([Errno -3] Temporary failure in name resolution)",
    explanation: ({ name }) =>
      `${name('host') ?? 'A server'} could not be reached, or the connection broke: no internet, a proxy or firewall, or a certificate that is not trusted.`,
    fix: ({ name }) =>
      `Check that ${name('host') ?? 'the server'} opens in a browser, then try again; finished files are kept. Behind a proxy set HTTPS_PROXY, and for a company certificate SSL_CERT_FILE. HF_ENDPOINT and PIP_INDEX_URL name mirrors.`,
    isRetried: true,
    // A request that pip still had retries for went through in the end.
    isSymptomWhen: ({ line }) => /Retrying \(Retry\(total=[1-9]/.test(line),
    signs: [
      {
        says: [
          'failure in name resolution',
          'name or service not known',
          'nodename nor servname',
          'getaddrinfo (failed|enotfound|eai again)',
          '(nameresolutionerror|gaierror)',
          'could not resolve (host|proxy)',
          'no address associated with hostname',
          'dns error',
        ],
      },
      {
        says: [
          'certificate verify failed',
          '(sslerror|sslcertverificationerror|ssleoferror)',
          'self signed certificate',
          'unable to (get local issuer|verify the first) certificate',
          'unexpected eof while reading',
          'handshake operation timed out',
        ],
      },
      {
        says: [
          '(proxyerror|incompleteread|chunkedencodingerror|contenttooshorterror|incompletedownloaderror)',
          'tunnel connection failed',
          'network is (unreachable|down)',
          'no route to host',
          '(enetunreach|ehostunreach)',
        ],
      },
      {
        says: [
          'couldn t connect to https',
          'check your internet connection',
          'download stalled',
          'npm (err|error) (network|code eai again|code enotfound)',
          'rpc failed curl',
          'net err (internet|name|connection|network|proxy)',
          'cas service error',
        ],
      },
      {
        says: [
          'max retries exceeded',
          '(newconnectionerror|connecttimeout|connecttimeouterror|readtimeout|readtimeouterror|remotedisconnected|remoteprotocolerror|connecterror|connectionerror|urlerror|etimedout|econnreset)',
          '(read|read operation|connection) timed out',
          'connection (broken|aborted|reset by peer|was reset)',
          'failed to establish a new connection',
          'failed to connect to * port',
          'socket hang up',
          'winerror 10060',
        ],
        unless: LOOPBACK,
      },
      {
        says: [
          '429 (client error|too many requests)',
          '(500|502|503|504) server error',
          'http error (429|502|503|504)',
          'localentrynotfounderror',
          '403 rate limit exceeded',
        ],
        unless: LOOPBACK,
        strength: 'likely',
      },
      {
        says: [
          '(connectionrefusederror|connectionreseterror|connectionabortederror)',
          'connect error',
          '(winerror|os error) (10051|10053|10054|10061|10065|11001)',
          'unable to access https',
          'network error',
          'fetch failed',
          'download * timed out',
        ],
        unless: LOOPBACK,
        when: ({ nearby }) => !/asyncio|_call_connection_lost|Address: '127\./.test(nearby),
        strength: 'likely',
      },
    ],
  },
  {
    id: 'weights-mismatch',
    title: 'The weights are damaged or do not fit the model',
    example: 'RuntimeError: Error(s) in loading state_dict for Decoder: size mismatch for proj.weight',
    explanation:
      'The weight files do not fit the code that loads them: they are of another version or variant, or their download was cut short.',
    fix: (clues) => `${capitalized(updateExtension(clues))}. If it still fails: ${downloadAgain(clues)}`,
    isHarmlessAsWarning: true,
    signs: [
      {
        says: [
          'in loading state dict',
          'size mismatch for',
          '(missing|unexpected) key s in state dict',
          'while copying the parameter',
          'copying a param with shape',
        ],
      },
      {
        says: [
          'trying to set a tensor of shape',
          'cannot load * because * expected shape',
          'cannot load * keys are missing',
        ],
      },
      {
        says: [
          'error while deserializing header',
          '(safetensorerror|headertoolarge|metadataincompletebuffer)',
          'pytorchstreamreader failed',
          'invalid load key',
          'pickle data was truncated',
        ],
      },
      {
        says: [
          'unable to load weights from',
          'consistency check failed',
          'invalid protobuf',
          'gguf magic invalid',
          'file might be corrupted',
        ],
      },
      {
        says: ['(weights|weight files|model files|checkpoint) * (are|is) incomplete or (corrupt|corrupted)'],
        explanation: 'The weight files are cut short or damaged.',
        fix: downloadAgain,
      },
      {
        says: [
          'storage has wrong size',
          'eoferror ran out of input',
          'unpicklingerror',
          '(checkpoint|weights|safetensors) * (is corrupt|is corrupted|are corrupted|is truncated|does not match|do not match|shape mismatch)',
        ],
        strength: 'likely',
      },
      // A layer's name that the weights lack.
      {
        says: ['keyerror'],
        when: ({ line, nearby }) =>
          /KeyError: '\w+(?:\.\w+)+'/.test(line) &&
          /state_dict|ckpt|checkpoint|_sd\b|\.(?:weight|bias)'/.test(nearby),
        strength: 'likely',
      },
    ],
  },
  {
    id: 'weights-missing',
    title: 'The weights are not downloaded',
    example:
      "FileNotFoundError: [Errno 2] No such file or directory: 'models/triposg/generate/model.safetensors'",
    explanation: 'A weight file is not on disk. The download did not run, or did not finish.',
    fix: (clues) => `${capitalized(downloadWeights(clues))}. It keeps the files that are already there.`,
    isHarmlessAsWarning: true,
    signs: [
      {
        says: [
          `(filenotfounderror|no such file|no file named|cannot find|could not find) * ${WEIGHT_FILE}`,
          '(error|runtimeerror|filenotfounderror) * (weights|checkpoint) (are |is |file |)(not found|missing|not downloaded)',
        ],
        strength: 'likely',
      },
      {
        says: [
          'does not appear to have (a file|files) named',
          'can t load the model for',
          'repo id must (be in the form|use alphanumeric)',
          'incorrect path or model id',
        ],
        strength: 'likely',
      },
      // Hunyuan3D says this of any failure to load, even from a folder that the hub has just filled.
      { says: ['model (path|file) * not found'], unless: ['snapshots'], strength: 'likely' },
      {
        says: ['no such file * (models|ckpts|checkpoints|snapshots) * config (json|yaml)'],
        strength: 'likely',
      },
    ],
  },
]
