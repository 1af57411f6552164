using PreBoot.Images;

namespace PreBoot.Compatibility;

/// <summary>Turns the files, folders and standard input of a command line into bundles.</summary>
internal sealed class BundleLoader(ToolConsole console, IucodeOptions options) : IDisposable
{
    // Fresh memory costs more than checksums do. So small files pass through one buffer, and larger ones are mapped.
    private const int SmallFileSize = 64 << 10;

    private readonly byte[] smallFile = GC.AllocateUninitializedArray<byte>(SmallFileSize);
    private readonly BundleIndexer indexer = new(console, options.IsStrict);
    private readonly List<Bundle> bundles = [];
    private readonly List<IDisposable> mappings = [];
    private bool hasReadStandardInput;

    /// <returns>Bundles whose content is valid until this loader is disposed.</returns>
    /// <exception cref="ToolFailure">An input cannot be read, and <c>--ignore-broken</c> was not given.</exception>
    public List<Bundle> Load()
    {
        foreach (IucodeInput input in options.Inputs)
        {
            Load(input.Path, input.Type, folder: null);
        }

        return bundles;
    }

    public void Dispose() => mappings.ForEach(mapping => mapping.Dispose());

    private static ToolFailure Unreadable(string name, ErrnoException exception) => new(
        IucodeTool.Failure,
        exception.Errno == Errno.EFBIG
            ? $"{name}: cowardly refusing to load an insanely large data file"
            : $"{name}: could not read: {exception.Message}");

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
                    LoadFile(new PosixFile(0), name, type == InputType.BySuffix ? InputType.Dat : type, version: null);
                }
            }
            catch (ErrnoException exception)
            {
                throw Unreadable(name, exception);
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
        var inode = Inode.Of(file.Descriptor);
        if (inode.IsFolder && folder is not null)
        {
            console.Say(1, $"{folder}: skipping nested directory: {path}");
        }
        else if (inode.IsFolder)
        {
            console.Say(3, $"{path}: reading directory");
            foreach (string name in PosixFolder.VisibleNames(path))
            {
                Load($"{path}/{name}", type, path);
            }
        }
        else if (inode is { IsRegular: true, Size: 0 })
        {
            console.Say(3, $"skipping empty file: {path}");
        }
        else
        {
            bool isText = type == InputType.BySuffix && inode.IsRegular && path.EndsWith(".dat", StringComparison.OrdinalIgnoreCase);
            LoadFile(file, path, isText ? InputType.Dat : type, inode.IsRegular ? inode.Version : null);
        }
    }

    // Only a regular file with a path has a version, and can be read a second time.
    private void LoadFile(PosixFile file, string name, InputType type, FileVersion? version)
    {
        if (console.Verbosity >= 3)
        {
            string mode = type switch { InputType.Dat => ".dat", InputType.Recover => "microcode recovery binary", _ => "binary" };
            console.Say(3, $"{name}: loading ({mode} mode)");
        }

        long size = version?.Size ?? 0;
        using MappedFile? mapping = size switch
        {
            > Limits.FileSize => throw new ErrnoException(Errno.EFBIG),
            > SmallFileSize => MappedFile.TryMap(file, (int)size),
            _ => null,
        };
        ReadOnlyMemory<byte> bytes = size is > 0 and <= SmallFileSize
            ? smallFile.AsMemory(0, file.ReadAtLeast(smallFile, (int)size, throwOnEndOfStream: false))
            : mapping?.Memory ?? file.ReadToEnd();
        if (type == InputType.Dat)
        {
            (bytes, version) = (IucodeDat.Parse(bytes.Span, name), null);
        }

        Index(bytes.Span, new Bundle(bundles.Count + 1, name, () => version is { } indexed ? Reread(name, indexed) : bytes), type);
    }

    private void Index(ReadOnlySpan<byte> bytes, Bundle bundle, InputType type)
    {
        int size = (bytes.Length, type) switch
        {
            (0, _) or ( < PatchRules.MinSize, InputType.Recover) => 0,
            ( < PatchRules.MinSize, _) => throw new ToolFailure(IucodeTool.Failure, $"{bundle.Name}: invalid file format"),
            (_, InputType.Recover) => indexer.Search(bytes, bundle),
            _ => indexer.Walk(bytes, bundle),
        };
        if (size == 0)
        {
            console.Complain($"{bundle.Name}: no microcodes found in data file, skipping...");
            return;
        }

        bundles.Add(bundle);
        if (console.Verbosity >= 3)
        {
            console.Say(3, $"loaded microcode bundle {bundle.Number}: {bundle.Name} ({size} bytes)");
        }
    }

    private ReadOnlyMemory<byte> Reread(string path, FileVersion indexed)
    {
        using PosixFile file = IucodeTool.Open(path);
        try
        {
            if (Inode.Of(file.Descriptor).Version != indexed)
            {
                throw new ErrnoException(Errno.EIO, "it changed after it was checked");
            }

            if (MappedFile.TryMap(file, (int)indexed.Size) is not { } mapping)
            {
                return file.ReadToEnd();
            }

            mappings.Add(mapping);
            return mapping.Memory;
        }
        catch (ErrnoException exception)
        {
            throw Unreadable(path, exception);
        }
    }
}
