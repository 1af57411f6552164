namespace PreBoot.Hardware;

/// <summary>A folder that stands for <c>/</c>. As under chroot, neither <c>..</c> nor a symbolic link leads out of it.</summary>
internal sealed class RootFolder(string folder)
{
    /// <summary>Linux's own limit: see path_resolution(7).</summary>
    private const int MaxLinks = 40;

    private readonly string prefix = folder.TrimEnd('/');

    /// <summary>The real path to open for a path of the system inside; null if its links go round in a circle.</summary>
    public string? Locate(string path) => Resolve(path) is { } resolved ? prefix + resolved : null;

    /// <summary>The same path of the system inside, without links; null if they go round in a circle.</summary>
    public string? Resolve(string path)
    {
        Stack<string> ahead = new(NamesIn(path).Reverse());
        string reached = "";
        int links = 0;
        while (ahead.TryPop(out string? name))
        {
            if (name == "..")
            {
                reached = reached[..Math.Max(0, reached.LastIndexOf('/'))];
                continue;
            }

            if (FindTarget($"{prefix}{reached}/{name}") is not { } target)
            {
                reached += $"/{name}";
                continue;
            }

            if (++links > MaxLinks)
            {
                return null;
            }

            reached = target.StartsWith('/') ? "" : reached;
            foreach (string part in NamesIn(target).Reverse())
            {
                ahead.Push(part);
            }
        }

        return reached.Length > 0 ? reached : "/";
    }

    private static IEnumerable<string> NamesIn(string path) => path.Split('/').Where(name => name is not ("" or "."));

    private static string? FindTarget(string path)
    {
        try
        {
            return new FileInfo(path).LinkTarget;
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentException)
        {
            // What cannot be looked at cannot be opened either, and that will say why.
            return null;
        }
    }
}
