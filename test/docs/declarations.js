'use strict';

// What the package exports, as the compiler sees it in the declarations of each entry point.

const path = require('node:path');

const ts = require('typescript');

const manifest = require('../../package.json');
const { root } = require('../support/project');

const entries = Object.entries(manifest.exports)
  .filter(([, target]) => target.types)
  .map(([entry, target]) => [entry, path.join(root, target.types)]);

const program = ts.createProgram(
  entries.map(([, file]) => file),
  { module: ts.ModuleKind.Node16, lib: ['lib.es2022.d.ts'], types: [], strict: false },
);
const checker = program.getTypeChecker();

// A Job is one too, which only a budget can make.
const isClass = (symbol) => Boolean(symbol?.flags & ts.SymbolFlags.Class) || symbol?.name === 'Job';
const isTheirs = (node) => !node.getSourceFile().fileName.startsWith(path.join(root, 'dist'));
const isHidden = (node) =>
  ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier;

/** The public properties that this package declares. Those of a mapped type have no declaration. */
const propertiesOf = (type) =>
  checker
    .getPropertiesOfType(type)
    .filter(({ name }) => name !== 'prototype' && !name.startsWith('#'))
    .filter(({ declarations = [] }) => !declarations.some((d) => isTheirs(d) || isHidden(d)));

const nameOf = (symbol) => symbol.name.replace(/^__@(\w+)@\d+$/, '[Symbol.$1]');

/** The options, fields and quoted choices that a type leads to. A class speaks for itself. */
function fieldsOf(type, seen = new Set()) {
  if (seen.has(type) || isClass(type.symbol) || type.getConstructSignatures().length > 0) return [];
  if (type.isUnion() && type.aliasSymbol?.declarations.some(isTheirs)) return []; // BufferEncoding
  if (type.symbol?.name === 'LentBuffer') return []; // It has only what Buffer has.
  seen.add(type);
  if (type.isStringLiteral()) return [`'${type.value}'`];
  const isBrand = type.isIntersection() && type.types.includes(checker.getStringType());
  if (isBrand) return [];
  const properties =
    type.isUnionOrIntersection() || checker.isTupleType(type) ? [] : propertiesOf(type);
  const isForeign = type.symbol?.declarations?.some(isTheirs);
  const parts = [
    ...(type.types ?? []),
    ...(type.objectFlags & ts.ObjectFlags.Reference ? checker.getTypeArguments(type) : []),
    ...properties.map((property) => checker.getTypeOfSymbol(property)),
    ...(isForeign ? [] : type.getCallSignatures().flatMap(typesOf)),
  ];
  return [...properties.map(nameOf), ...parts.flatMap((part) => fieldsOf(part, seen))];
}

const parametersOf = (signature) => signature.parameters.map((p) => checker.getTypeOfSymbol(p));
const typesOf = (signature) => [...parametersOf(signature), signature.getReturnType()];

/** The keys of an object that is given for a parameter. */
const optionsOf = (type) =>
  (type.isUnion() ? type.types : [type])
    .map((part) => checker.getNonNullableType(part))
    .filter((part) => !isClass(part.symbol))
    .flatMap((part) => propertiesOf(part).map(nameOf));

/** `calls` has, for each way to call it, the options of each parameter. */
function describe(name, type, signatures = type.getCallSignatures()) {
  const types = [type, ...signatures.flatMap(typesOf)];
  return {
    name,
    fields: types.flatMap((each) => fieldsOf(each)),
    calls: signatures.map((signature) => parametersOf(signature).map(optionsOf)),
  };
}

/** Those that are not inherited from another class. */
function membersOf(type, base) {
  return propertiesOf(type)
    .filter(({ name }) => !base?.getProperty(name))
    .map((member) => describe(nameOf(member), checker.getTypeOfSymbol(member)));
}

function describeExport(name, symbol) {
  const declared = checker.getDeclaredTypeOfSymbol(symbol);
  const isValue = Boolean(symbol.flags & ts.SymbolFlags.Value);
  const type = isValue ? checker.getTypeOfSymbol(symbol) : declared;
  if (!isClass(symbol)) return { ...describe(name, type), isValue, members: [], statics: [] };
  if (!isValue) return { ...describe(name, type), isValue, members: membersOf(type), statics: [] };
  const base = declared.getBaseTypes().find((each) => isClass(each.symbol));
  const constructors = type
    .getConstructSignatures()
    .filter(({ declaration }) => !declaration || !isHidden(declaration));
  return {
    ...describe(name, type, constructors),
    isValue,
    members: membersOf(declared, base),
    statics: membersOf(type, base && checker.getTypeOfSymbol(base.symbol)),
  };
}

module.exports = entries.flatMap(([entry, file]) => {
  const source = checker.getSymbolAtLocation(program.getSourceFile(file));
  const whole = source.exports.get(ts.InternalSymbolName.ExportEquals);
  return (whole ? [whole] : checker.getExportsOfModule(source)).map((exported) => {
    const isAlias = exported.flags & ts.SymbolFlags.Alias;
    const symbol = isAlias ? checker.getAliasedSymbol(exported) : exported;
    return { entry, ...describeExport((whole ? symbol : exported).name, symbol) };
  });
});
