namespace PreBoot.Doctor;

/// <summary>Part of a word: plain text, or the name of a variable.</summary>
internal readonly record struct GrubPiece(string Text, bool IsVariable = false, bool IsQuoted = false);

/// <summary>A command, with the block in braces that follows it, if any.</summary>
internal sealed record GrubCommand(IReadOnlyList<IReadOnlyList<GrubPiece>> Words, IReadOnlyList<GrubCommand> Block);

/// <summary>Splits a script into commands and words: see "Shell-like scripting" in GRUB's manual.</summary>
internal sealed class GrubScript
{
    private const int MaxNesting = 32;

    private readonly string text;
    private int position;

    private GrubScript(string text) => this.text = text;

    private bool IsAtEnd => position >= text.Length;

    public static IReadOnlyList<GrubCommand> Parse(string text) => new GrubScript(text).ReadBlock(depth: 0);

    private static bool EndsWord(char character) => char.IsWhiteSpace(character) || character is ';' or '{' or '}';

    private List<GrubCommand> ReadBlock(int depth)
    {
        List<GrubCommand> commands = [];
        List<IReadOnlyList<GrubPiece>> words = [];
        while (!IsAtEnd)
        {
            char next = text[position];
            if (next == '#')
            {
                ReadWhile(character => character != '\n');
            }
            else if (!EndsWord(next))
            {
                words.Add(ReadWord());
            }
            else
            {
                position++;
                if (next == '}' && depth > 0)
                {
                    break;
                }

                if (next is '\n' or ';' or '{')
                {
                    Finish(next == '{' && depth < MaxNesting ? ReadBlock(depth + 1) : []);
                }
            }
        }

        Finish([]);
        return commands;

        void Finish(List<GrubCommand> block)
        {
            if (words.Count > 0)
            {
                commands.Add(new([.. words], block));
                words.Clear();
            }
            else if (block.Count > 0 && commands.Count > 0)
            {
                // The brace stands on a line of its own.
                commands[^1] = commands[^1] with { Block = block };
            }
        }
    }

    private List<GrubPiece> ReadWord()
    {
        List<GrubPiece> pieces = [];
        bool isQuoted = false;
        while (!IsAtEnd && (isQuoted || !EndsWord(text[position])))
        {
            char character = text[position++];
            switch (character)
            {
                case '"':
                    isQuoted = !isQuoted;
                    pieces.Add(new("", IsQuoted: true));
                    break;
                case '\'' when !isQuoted:
                    pieces.Add(new(ReadUpTo('\''), IsQuoted: true));
                    break;
                case '\\' when !IsAtEnd && (!isQuoted || text[position] is '$' or '"' or '\\' or '\n'):
                    pieces.Add(new(text[position++].ToString().Trim('\n')));
                    break;
                case '$':
                    pieces.Add(new(ReadName(), IsVariable: true, isQuoted));
                    break;
                default:
                    pieces.Add(new(character + ReadWhile(char.IsLetterOrDigit)));
                    break;
            }
        }

        return pieces;
    }

    private string ReadName()
    {
        if (IsAtEnd || text[position] != '{')
        {
            return ReadWhile(character => char.IsAsciiLetterOrDigit(character) || character == '_');
        }

        position++;
        return ReadUpTo('}');
    }

    private string ReadUpTo(char closing)
    {
        string content = ReadWhile(character => character != closing);
        position++;
        return content;
    }

    private string ReadWhile(Predicate<char> belongs)
    {
        int start = position;
        while (!IsAtEnd && belongs(text[position]))
        {
            position++;
        }

        return text[start..position];
    }
}
