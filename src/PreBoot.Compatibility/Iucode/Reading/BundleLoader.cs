using PreBoot.Images;

namespace PreBoot.Compatibility;

/// <summary>Turns the files, folders and standard input of a command line into bundles.</summary>
internal sealed class BundleLoader(ToolConsole console, IucodeOptions options)
{
    // More than any file of a release has. What is never filled costs nothing.
    private const int FirstBufferSize = 8 << 20;

    private readonly BundleIndexer indexer = new(console, options.IsStrict);
    private readonly List<Bundle> bundles = [];
    private byte[] buffer = [];
    private bool hasReadStandardInput;

    /// <exception cref="ToolFailure">An input cannot be read, and <c>--ignore-broken</c> was not given.</exception>
    public List<Bundle> Load()
    {
        foreach (IucodeInput input in options.Inputs)
        {
            Load(input.Path, input.Type, folder: null);
        }

        return bundles;
    }

    private static InputType Resolve(InputType type, string path) => type switch
    {
        InputType.BySuffix when path.EndsWith(".dat", StringComparison.OrdinalIgnoreCase) => InputType.Dat,
        InputType.BySuffix => InputType.Binary,
        _ => type,
    };

    private void Load(string path, InputType type, string? folder, bool isUtf8 = true)
    {
        string name = path == InputFile.StandardInput ? "(stdin)" : path;
        try
        {
            try
            {
                if (!isUtf8)
                {
                    throw new ErrnoException(Errno.EILSEQ, "its name is not UTF-8");
                }

                if (path != InputFile.StandardInput)
                {
                    LoadPath(path, type, folder);
                }
                else if (!hasReadStandardInput)
                {
                    hasReadStandardInput = true;
                    LoadFile(PosixFile.StandardInput, name, type == InputType.BySuffix ? InputType.Dat : type);
                }
            }
            catch (ErrnoException exception)
            {
                throw IucodeTool.Unreadable(name, exception);
            }
        }
        catch (ToolFailure failure) when (options.IgnoresBroken)
        {
            console.Complain(failure.Message);
        }
    }

    private void LoadPath(string path, InputType type, string? folder)
    {
        using PosixFile file = IucodeTool.Open(path);
        FileStatus status = file.Status;
        if (status.Kind == FileKind.Folder && folder is not null)
        {
            console.Say(1, $"{folder}: skipping nested directory: {path}");
        }
        else if (status.Kind == FileKind.Folder)
        {
            console.Say(3, $"{path}: reading directory");
            PosixFolder.VisibleEntries(path).ForEach(entry => Load($"{path}/{entry.Name}", type, path, entry.IsUtf8));
        }
        else if (status is { Kind: FileKind.Regular, Size: 0 })
        {
            console.Say(3, $"skipping empty file: {path}");
        }
        else
        {
            LoadFile(file, path, status.Kind == FileKind.Regular ? Resolve(type, path) : type);
        }
    }

    private void LoadFile(PosixFile file, string name, InputType type)
    {
        string mode = type switch { InputType.Dat => ".dat", InputType.Recover => "microcode recovery binary", _ => "binary" };
        console.Say(3, $"{name}: loading ({mode} mode)");

        // A listing keeps no bytes, so one buffer serves for file after file.
        ReadOnlyMemory<byte> bytes = file.ReadToEnd(options.Writes ? null : Reuse);
        if (type == InputType.Dat)
        {
            (ReadOnlyMemory<byte>? decoded, int line) = StrictDat.Parse(bytes.Span, name);
            bytes = decoded is { Length: 0 or >= IucodeRules.MinSize } enough
                ? enough
                : throw new ToolFailure(IucodeTool.Failure, $"{name}: line {line}: invalid file format");
        }

        Index(bytes.Span, new Bundle(name, options.Writes ? bytes : default), type);
    }

    private byte[] Reuse(int size) =>
        buffer.Length >= size ? buffer : buffer = GC.AllocateUninitializedArray<byte>(Math.Max(size, FirstBufferSize));

    private void Index(ReadOnlySpan<byte> bytes, Bundle bundle, InputType type)
    {
        int size = (bytes.Length, type) switch
        {
            (0, _) or ( < IucodeRules.MinSize, InputType.Recover) => 0,
            ( < IucodeRules.MinSize, _) => throw new ToolFailure(IucodeTool.Failure, $"{bundle.Name}: invalid file format"),
            (_, InputType.Recover) => indexer.Search(bytes, bundle),
            _ => indexer.Walk(bytes, bundle),
        };
        if (size == 0)
        {
            console.Complain($"{bundle.Name}: no microcodes found in data file, skipping...");
            return;
        }

        bundles.Add(bundle);
        bundle.Number = bundles.Count;
        console.Say(3, $"loaded microcode bundle {bundle.Number}: {bundle.Name} ({size} bytes)");
    }
}
