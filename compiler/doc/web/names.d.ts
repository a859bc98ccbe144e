type Row = [path: string, detail: string, summary: string, address: string];

/** From `names.js`, which `effc doc` writes. */
declare const NAMES: Row[];
