namespace PreBoot.Doctor;

/// <summary>Follows GRUB's configuration as far as its variables, its menu and the entry that it starts by itself.</summary>
internal sealed class Grub
{
    /// <summary>Files that source each other end here.</summary>
    private const int MaxFiles = 64;

    private readonly SystemFiles files;
    private readonly GrubEnvironment variables = new();
    private List<MenuItem> menu = [];
    private BootEntry? loaded;
    private int fileCount;

    private Grub(SystemFiles files) => this.files = files;

    /// <summary>The default entry. If that starts another system, the first that starts this one.</summary>
    public static BootEntry? FindDefault(SystemFiles files)
    {
        // Red Hat used to keep the whole configuration on the ESP. Elsewhere, the file there only leads to the one in /boot.
        IEnumerable<string> folders = ((string[])["/boot/grub", "/boot/grub2"])
            .Concat(BootFolder.Partitions.SelectMany(mount => files.List($"{mount}/EFI")));
        return folders.Select(folder => new Grub(files).Boot(folder)).FirstOrDefault(entry => entry is not null);
    }

    private static string? OptionOf(string[] arguments, string name) => arguments
        .Select((argument, index) => argument == name ? $"{name}={arguments.ElementAtOrDefault(index + 1)}" : argument)
        .Where(argument => argument.StartsWith($"{name}=", StringComparison.Ordinal))
        .Select(argument => argument[(name.Length + 1)..])
        .FirstOrDefault();

    private BootEntry? Boot(string folder)
    {
        variables["prefix"] = variables["config_directory"] = folder;
        variables["grub_platform"] = files.List("/sys/firmware/efi") is [] ? "pc" : "efi";
        Source($"{folder}/grub.cfg");
        return Choose(menu, variables["default"].Split('>'));
    }

    // "default" is a number, a title or an id, with one of them for each level of submenus.
    private static BootEntry? Choose(List<MenuItem> items, string[] wishes)
    {
        string? wish = wishes.FirstOrDefault();
        MenuItem? wanted = int.TryParse(wish, out int number)
            ? items.ElementAtOrDefault(number)
            : items.Find(item => wish is not null && (item.Title == wish || item.Id == wish));
        return wanted?.Start(wishes[1..])
            ?? items.Where(item => item != wanted).Select(item => item.Start([])).FirstOrDefault(entry => entry is not null);
    }

    private void Source(string path)
    {
        if (++fileCount <= MaxFiles && files.ReadText(path) is { } text)
        {
            Run(GrubScript.Parse(text), path);
        }
    }

    private void Run(IReadOnlyList<GrubCommand> commands, string source)
    {
        var conditions = new GrubConditions(files);
        Stack<Branch> branches = [];
        foreach (GrubCommand command in commands)
        {
            string[] words = [.. variables.Expand(command)];
            Branch branch = branches.TryPeek(out Branch innermost) ? innermost : Branch.Taken;
            if (words is ["else" or "elif", ..] && branches.TryPop(out _))
            {
                bool isDue = branch == Branch.NotYet && (words[0] == "else" || conditions.Holds(words[1..]));
                branch = branch == Branch.NotYet ? Branch.NotYet : Branch.Past;
                branches.Push(branch = isDue ? Branch.Taken : branch);
            }

            words = words is ["then" or "else" or "do", .. var rest] ? rest : words;
            if (words is ["if", ..] && branch != Branch.Taken)
            {
                branches.Push(Branch.Past);
            }
            else if (words is ["if", .. var condition])
            {
                branches.Push(conditions.Holds(condition) ? Branch.Taken : Branch.NotYet);
            }
            else if (words is ["fi"])
            {
                branches.TryPop(out _);
            }
            else if (branch == Branch.Taken)
            {
                Execute(words, command.Block, source);
            }
        }
    }

    private void Execute(string[] words, IReadOnlyList<GrubCommand> block, string source)
    {
        switch (words)
        {
            case ["set", _, ..] or [_] when words[^1].Split('=', 2) is [var name, var value]:
                variables[name] = value;
                break;
            case ["unset", var name]:
                variables[name] = "";
                break;
            case ["load_env", .. var options]:
                LoadEnvironment(OptionOf(options, "-f") ?? OptionOf(options, "--file") ?? $"{variables["prefix"]}/grubenv");
                break;
            case ["source" or ".", var path]:
                Source(BootFolder.Find(files, path));
                break;
            case ["menuentry", var title, .. var options]:
                string? id = OptionOf(options, "--id");
                bool isOtherSystem = id?.StartsWith("osprober-", StringComparison.Ordinal) == true;
                menu.Add(new(title, id, _ => isOtherSystem ? null : Start(new(EntryKind.Grub, source, title), block)));
                break;
            case ["submenu", var title, .. var options]:
                menu.Add(new(title, OptionOf(options, "--id"), wishes => Enter(block, source, wishes)));
                break;
            case ["blscfg", ..]:
                AddLoaderEntries();
                break;
            default:
                loaded = loaded is null ? null : Load(loaded, words);
                break;
        }
    }

    private BootEntry Load(BootEntry entry, string[] words) => words switch
    {
        ["linux" or "linux16" or "linuxefi", var kernel, .. var options] =>
            entry with { Kernel = Find(kernel), CommandLine = string.Join(' ', options), Initrds = [] },
        ["initrd" or "initrd16" or "initrdefi", .. var initrds] => entry with { Initrds = [.. initrds.Select(Find)] },
        ["chainloader", var image, ..] when image.Contains("/Linux/", StringComparison.OrdinalIgnoreCase) =>
            entry with { Kernel = Find(image) },
        ["multiboot" or "multiboot2", var xen, .. var options] when xen.Contains("xen", StringComparison.Ordinal) =>
            entry with { Xen = Find(xen), CommandLine = string.Join(' ', options) },
        ["module" or "module2", "--nounzip", _, ..] => Load(entry, [words[0], .. words[2..].SkipWhile(word => word == words[1])]),
        ["module" or "module2", var kernel, ..] when entry is { Xen: not null, Kernel: null } =>
            entry with { Kernel = Find(kernel) },
        ["module" or "module2", var module, ..] => entry with { Initrds = [.. entry.Initrds, Find(module)] },
        _ => entry,
    };

    private string Find(string path) => BootFolder.Find(files, path);

    private BootEntry? Start(BootEntry entry, IReadOnlyList<GrubCommand> block)
    {
        loaded = entry;
        menu = [];
        Run(block, entry.Source);
        (entry, loaded) = (loaded, null);
        bool isLinux = entry.Kernel?.Contains("memtest", StringComparison.Ordinal) == false;
        return isLinux ? entry with { Release = BootFolder.ReleaseOf(files, entry.Kernel) } : null;
    }

    private BootEntry? Enter(IReadOnlyList<GrubCommand> block, string source, string[] wishes)
    {
        menu = [];
        Run(block, source);
        return Choose(menu, wishes);
    }

    private void LoadEnvironment(string path)
    {
        var block = Settings.OfAssignments(files.ReadText(Find(path)));
        foreach (string name in block.Keys)
        {
            variables[name] = block[name]!;
        }
    }

    // Fedora's blscfg sorts by the files' names, the newest first, and puts the files of early_initrd before each initrd.
    private void AddLoaderEntries() => menu.AddRange(LoaderEntry.ReadFiles(files, BootFolder.Boot)
        .OrderByDescending(file => file.Id, VersionOrder.Instance)
        .Select(file => new MenuItem(file.Keys!["title"], Path.GetFileNameWithoutExtension(file.Id), _ =>
        {
            BootEntry entry = file.ToBootEntry(files, EntryKind.GrubBls, variables.Expand);
            return entry with { Initrds = [.. Settings.WordsOf(variables["early_initrd"]).Select(Find), .. entry.Initrds] };
        })));

    private enum Branch
    {
        NotYet,
        Taken,
        Past,
    }

    /// <param name="Title">What the menu shows.</param>
    /// <param name="Id">Its <c>--id</c>.</param>
    /// <param name="Start">Takes the choices for submenus, and gives null if no Linux of this system starts.</param>
    private sealed record MenuItem(string? Title, string? Id, Func<string[], BootEntry?> Start);
}
