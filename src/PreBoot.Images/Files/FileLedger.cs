using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// The files of one run, by identity. Each is an input or an output, and whichever use comes second is refused.
/// </summary>
/// <remarks>
/// A list that callers pass along is one that a caller can forget to add to. So the ledger is a scope that follows the flow of
/// control, and opening a file is what records it. Runs share nothing, and outside a scope nothing is recorded.
/// </remarks>
internal sealed class FileLedger : IDisposable
{
    private static readonly AsyncLocal<FileLedger?> Innermost = new();

    private readonly FileLedger? outer = Innermost.Value;
    private readonly Entries entries;

    private FileLedger() => entries = outer?.entries ?? new();

    /// <summary>Whether the run has an input that not everyone may read.</summary>
    public static bool HasPrivateInput => Current?.HasPrivateInput ?? false;

    private static Entries? Current => Innermost.Value?.entries;

    /// <summary>Begins a run, or joins the one that has begun.</summary>
    public static FileLedger Open() => Innermost.Value = new();

    /// <summary>Records files and folders ahead of reading them, or because another program will read them.</summary>
    /// <exception cref="PreBootException">One is an output, or a folder is unreadable.</exception>
    public static void AddInputs(params IEnumerable<string> paths)
    {
        foreach (string file in paths.SelectMany(path => new InputPath(path).Files))
        {
            AddInput(FileStatus.OfInput(file));
        }
    }

    /// <exception cref="PreBootException">The file is an output.</exception>
    public static void AddInput(FileStatus file) => Current?.AddInput(file);

    /// <summary>Records an input of which the output will hold every byte, and which it may therefore replace.</summary>
    public static void AddEmbedded(string path) => Current?.AddEmbedded(FileStatus.OfInput(path));

    /// <summary>Records the file that an output is to replace.</summary>
    /// <exception cref="PreBootException">The file is an input.</exception>
    public static void AddOutput(string path, FileStatus file) => Current?.AddOutput(path, file);

    public void Dispose() => Innermost.Value = outer;

    private sealed class Entries
    {
        private readonly Lock gate = new();
        private readonly HashSet<string> inputs = [];
        private readonly HashSet<string> embedded = [];
        private readonly Dictionary<string, string> outputPaths = [];

        public bool HasPrivateInput { get; private set; }

        public void AddInput(FileStatus file)
        {
            lock (gate)
            {
                inputs.Add(file.Identity);
                HasPrivateInput |= file.IsPrivate;
                RefuseBothUses(file.Identity);
            }
        }

        public void AddEmbedded(FileStatus file)
        {
            lock (gate)
            {
                embedded.Add(file.Identity);

                // There is no telling who may read what comes through a pipe.
                HasPrivateInput |= file.IsPrivate || file.Kind != FileKind.Regular;
            }
        }

        public void AddOutput(string path, FileStatus file)
        {
            lock (gate)
            {
                outputPaths[file.Identity] = path;
                RefuseBothUses(file.Identity);
            }
        }

        private void RefuseBothUses(string identity)
        {
            if (outputPaths.TryGetValue(identity, out string? path) && inputs.Contains(identity) && !embedded.Contains(identity))
            {
                throw new PreBootException(FileFindings.OutputIsInput(path));
            }
        }
    }
}
