// Node 20.0 to 20.3 lack the symbol, as do vm contexts before Node 24. This is Node's own stand-in.
(Symbol as { dispose?: symbol }).dispose ??= Symbol.for('nodejs.dispose');

export {};
