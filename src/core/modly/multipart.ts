export interface FilePart {
  field: string
  fileName: string
  mimeType: string
  bytes: Buffer
}

/** A request's body of text fields and one file. */
export function multipartForm(fields: Record<string, string>, file: FilePart): { body: FormData } {
  const body = new FormData()
  for (const [name, value] of Object.entries(fields)) body.set(name, value)
  // The encoder escapes no backslash, and one at the end of the name would swallow the closing quote.
  const fileName = file.fileName.replace(/["\\\p{Cc}]/gu, '_')
  body.set(file.field, new Blob([file.bytes], { type: file.mimeType }), fileName)
  return { body }
}
