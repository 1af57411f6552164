using PreBoot.Images;

namespace PreBoot.Compatibility;

/// <summary>Turns the files, folders and standard input of a command line into bundles.</summary>
internal sealed class BundleLoader(ToolConsole console, IucodeOptions options)
{
    private readonly BundleIndexer indexer = new(console, options.IsStrict);
    private readonly List<Bundle> bundles = [];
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

    private static InputType Resolve(InputType type, string path) =>
        type != InputType.BySuffix ? type
        : path.EndsWith(".dat", StringComparison.OrdinalIgnoreCase) ? InputType.Dat
        : InputType.Binary;

    private void Load(string path, InputType type, string? folder)
    {
        string name = path == InputFile.StandardInput ? "(stdin)" : path;
        try
        {
            try
            {
                if (path != InputFile.StandardInput)
                {
                    LoadPath(path, type, folder);
                }
                else if (!hasReadStandardInput)
                {
                    hasReadStandardInput = true;
                    LoadFile(PosixFile.StandardInput, name, type == InputType.BySuffix ? InputType.Dat : type, version: null);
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
            PosixFolder.VisibleEntries(path).ForEach(entry => Load($"{path}/{entry.Name}", type, path));
        }
        else if (status is { Kind: FileKind.Regular, Size: 0 })
        {
            console.Say(3, $"skipping empty file: {path}");
        }
        else
        {
            bool isRegular = status.Kind == FileKind.Regular;
            LoadFile(file, path, isRegular ? Resolve(type, path) : type, isRegular ? status : null);
        }
    }

    private void Accept(Bundle bundle)
    {
        bundles.Add(bundle);
        bundle.Number = bundles.Count;
    }

    // Only a regular file with a path has a version, and can be read a second time.
    private void LoadFile(PosixFile file, string name, InputType type, FileStatus? version)
    {
        if (console.Verbosity >= 3)
        {
            string mode =
                type switch { InputType.Dat => ".dat", InputType.Recover => "microcode recovery binary", _ => "binary" };
            console.Say(3, $"{name}: loading ({mode} mode)");
        }

        if (version?.Size > Limits.FileSize)
        {
            throw new ErrnoException(Errno.EFBIG);
        }

        if (version is { } known && type != InputType.Dat)
        {
            Index(new ByteWindow(file, (int)known.Size), new Bundle(name, new(name, known)), type);
            return;
        }

        ReadOnlyMemory<byte> bytes = type == InputType.Dat ? IucodeDat.Parse(file.ReadToEnd().Span, name) : file.ReadToEnd();
        Index(new ByteWindow(bytes), new Bundle(name, new(bytes)), type);
    }

    private void Index(ByteWindow bytes, Bundle bundle, InputType type)
    {
        int size = (bytes.Length, type) switch
        {
            (0, _) or ( < PatchCheck.MinSize, InputType.Recover) => 0,
            ( < PatchCheck.MinSize, _) => throw new ToolFailure(IucodeTool.Failure, $"{bundle.Name}: invalid file format"),
            (_, InputType.Recover) => indexer.Search(bytes, bundle),
            _ => indexer.Walk(bytes, bundle),
        };
        if (size == 0)
        {
            console.Complain($"{bundle.Name}: no microcodes found in data file, skipping...");
            return;
        }

        Accept(bundle);
        if (console.Verbosity >= 3)
        {
            console.Say(3, $"loaded microcode bundle {bundle.Number}: {bundle.Name} ({size} bytes)");
        }
    }
}
