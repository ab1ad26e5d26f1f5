import fc from 'fast-check';

const pick = (words) => fc.constantFrom(...words.split(' '));
const joined = (...parts) =>
  fc
    .tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
    .map((all) => all.join(''));
const several = (part, separator, maxLength) =>
  fc.array(part, { minLength: 1, maxLength }).map((all) => all.join(separator));

const strings = pick(String.raw`$.s $.u $.q $.e $.deep.in.k "" "a" "\xff\x00" "\u2028" $s`);
const integers = pick("0 1 2 -1 0x10 'a' $.n $.z");
const bounds = pick('0 1 2 3 -1 20');
const floats = fc.oneof(
  pick('0.0 0.5 1.5 2.5 -0.125 1e6 99999.95 1e-7 1e21 100.0'),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value.toExponential()),
);
const collections = pick('$.l $.ns $.none $.m $.deep');

const directive = (verbs) =>
  joined(
    '"%',
    fc.constantFrom('', '', '-', '+', '0', ' ', '+0', '-0'),
    fc.constantFrom('', '1', '9'),
    fc.constantFrom('', '', '.0', '.2', '.20'),
    pick(verbs),
    '|" ',
  );

/** Calls of printf alone, since whole templates would seldom reach its corners. */
export const printfTemplates = joined(
  '{{$s := "x y"}}{{printf ',
  fc.oneof(
    joined(directive('s v q x X d T'), strings),
    joined(directive('d v b o O x X c q U s t'), pick('0 7 -255 233 128273 9223372036854775807')),
    joined(directive('d v x'), pick('$.neg $.big $.ns $.l $.t nil')),
    joined(directive('v e E f F g G d'), floats),
    joined(pick('"%#x" "%#X" "%#o" "%#b" "%#08x" "%#q"'), ' ', fc.oneof(strings, pick('0 8 -255'))),
  ),
  '}}',
);

/** Mostly well-formed. They stay clear of DIFFERENT_FROM_GO: missing keys are only tested, and floats never compared. */
export const templates = fc
  .letrec((tie) => {
    const operand = fc.oneof(
      { maxDepth: 3 },
      fc.oneof(strings, integers, collections, pick('. $v true $.no')),
      joined('(', tie('pipeline'), ')'),
    );
    const open = fc.constantFrom('{{', '{{ ', '{{- ');
    const close = fc.constantFrom('}}', ' }}', ' -}}');
    const ending = fc.oneof(fc.constant('{{end}}'), joined('{{else}}', tie('list'), '{{end}}'));
    const test = fc.oneof(tie('pipeline'), pick('$.gone $.gone.more $.nul'), joined('eq $.gone ', operand));
    return {
      pipeline: joined(
        fc.oneof(
          operand,
          joined(pick('and or print println html js urlquery'), ' ', several(operand, ' ', 3)),
          joined(pick('not len'), ' ', operand),
          joined(
            pick('eq ne lt le gt ge'),
            ' ',
            fc.oneof(
              joined(strings, ' ', strings),
              joined(integers, ' ', integers),
              joined(operand, ' ', operand),
            ),
          ),
          joined(pick('index slice'), ' ', pick('$.s $.u $.l $.ns'), ' ', bounds),
          joined('slice ', pick('$.u $.l'), ' ', bounds, ' ', bounds),
        ),
        fc.constantFrom('', '', '', '', ' | print', '|html', ' | not', ' | printf "%v."', ' | or 0'),
      ),
      list: several(tie('statement'), '', 3),
      statement: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom('a', ' \n', 'é ', '{{/* c */}}', '{{.}}'),
        { weight: 3, arbitrary: joined(open, tie('pipeline'), close) },
        joined(open, '$v ', pick(':= ='), ' ', tie('pipeline'), close),
        joined(open, pick('if with'), ' ', test, close, tie('list'), ending),
        joined('{{if ', test, '}}a{{else if ', test, '}}', tie('list'), ending),
        joined(
          open,
          'range ',
          fc.constantFrom('', '$v := ', '$s, $v := '),
          fc.oneof(collections, pick('0 2 $.n')),
          close,
          tie('list'),
          fc.constantFrom('', '{{if $v}}{{break}}{{end}}b', '{{if .}}{{continue}}{{end}}c'),
          ending,
        ),
        joined('{{template "t" ', tie('pipeline'), '}}'),
      ),
    };
  })
  .list.map((body) => `{{define "t"}}<{{.}}>{{end}}{{$v := 1}}{{$s := "s"}}{{with "dot"}}${body}{{end}}`);

/** Mostly malformed: tokens in any order. */
export const tokenSoup = several(
  fc.oneof(
    fc.constantFrom('{{end}}', '{{else}}', '{{if 1}}', '{{range 2}}', 'x '),
    joined(
      '{{',
      several(
        fc.oneof(
          fc.constant(' '),
          pick('if with range end print not len $.l $x := , | ( ) $.s 1 - -1 "a" ` /* */ true'),
        ),
        ' ',
        5,
      ),
      '}}',
    ),
  ),
  '',
  3,
);
