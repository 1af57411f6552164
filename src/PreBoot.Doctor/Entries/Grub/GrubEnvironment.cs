using System.Text;

namespace PreBoot.Doctor;

/// <summary>GRUB's variables.</summary>
internal sealed class GrubEnvironment
{
    /// <summary>Far above any command line. It keeps a variable that doubles itself from filling the memory.</summary>
    private const int MaxValueLength = 16 << 10;

    private readonly Dictionary<string, string> variables = [];

    /// <summary>Empty if unset. Scripts ask for features by <c>feature_</c> variables, and GRUB 2.02 has them all.</summary>
    public string this[string name]
    {
        get => variables.GetValueOrDefault(name, name.StartsWith("feature_", StringComparison.Ordinal) ? "y" : "");
        set => variables[name] = value[..Math.Min(value.Length, MaxValueLength)];
    }

    public string Expand(string text) => string.Join(' ', GrubScript.Parse(text).SelectMany(Expand));

    /// <summary>The arguments that a command's words give. Outside quotes, a variable's value splits at white space.</summary>
    public List<string> Expand(GrubCommand command)
    {
        List<string> arguments = [];
        foreach (IReadOnlyList<GrubPiece> word in command.Words)
        {
            var joined = new StringBuilder();
            foreach (GrubPiece piece in word.TakeWhile(_ => joined.Length < MaxValueLength))
            {
                joined.Append(piece.IsVariable ? this[piece.Text] : piece.Text);
            }

            string value = joined.ToString();
            bool splits = word.Any(piece => piece.IsVariable) && !word.Any(piece => piece.IsQuoted);
            arguments.AddRange(splits || word.All(piece => piece == new GrubPiece("")) ? Settings.WordsOf(value) : [value]);
        }

        return arguments;
    }
}
