using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>What a <c>cpupdate</c> command line asks for.</summary>
internal sealed class CpupdateOptions
{
    public const string DefaultPrimary = "/usr/local/share/cpupdate/CPUMicrocodes/primary";
    public const string DefaultSecondary = "/usr/local/share/cpupdate/CPUMicrocodes/secondary";

    public const string Help = $"""
        Usage: cpupdate COMMAND [OPTION]...
        Updates processors from repositories of microcode. This is PreBoot's stand-in for cpupdate.

        Processors:
          -i                        show signatures, platform flags and revisions
          -u                        update from the primary repository, or else the secondary
          -U FILE                   update from FILE
          -w                        really update; without it, -u and -U are dry runs
          -p DIR, -s DIR            the two repositories, each with Intel and AMD subfolders (by default,
                                    {DefaultPrimary} and secondary beside it)
        {SystemChoice.Help}

        Files (these need -I for Intel or -A for AMD):
          -f FILE                   show the patches in FILE
          -c DIR                    check the files in DIR
          -d DIR                    check them and show their patches
          -C -S SOURCE -T TARGET    combine the patches in one folder into files with the kernel's names
          -X -S SOURCE -T TARGET    extract them, one patch to a file
              --overwrite           replace files in TARGET

        Other:
          -q                        print only errors
          -v                        print more; give it twice for more still
          -V                        print the version
          -h, --help                print this text

        Examples:
          preboot cpupdate -i
          preboot cpupdate --machine=two-socket -U /lib/firmware/intel-ucode -w

        Exit status: 0 good, 1 failure, 64 bad usage or -h, 255 an unsupported processor or a failed update.
        """;

    /// <exception cref="ToolFailure">The command line is wrong.</exception>
    public CpupdateOptions(IReadOnlyList<string> arguments, ToolConsole console, SystemChoice system)
    {
        OptionSpec[] known =
        [
            .. "iuCXVhwIAqv".Select(letter => new OptionSpec(letter)),
            .. "UfcdpsST".Select(letter => new OptionSpec(letter, null, OptionValue.Required)),
            new(null, "help"), new(null, "overwrite"), SystemChoice.MachineOption, SystemChoice.RootOption,
        ];
        var scanner = new OptionScanner(arguments, known, CpupdateTool.Misuse);
        while (scanner.TryRead(out string key, out string? value))
        {
            switch (key)
            {
                case "i" or "u" or "U" or "f" or "c" or "d" or "C" or "X" or "V" or "h" or "help":
                    (Command, Path) = Command is null
                        ? (key, value ?? "")
                        : throw Conflict($"-{Command} and -{key} cannot be combined");
                    break;
                case "I" or "A" when Vendor is not null: throw Conflict("only one vendor mode option allowed");
                case "I": Vendor = Microcode.Vendor.Intel; break;
                case "A": Vendor = Microcode.Vendor.Amd; break;
                case "p" or "s" when value is "": throw scanner.Misuse($"-{key} takes a folder, and this path is empty");
                case "w": Writes = true; break;
                case "p": Primary = value; break;
                case "s": Secondary = value; break;
                case "S": Source = value; break;
                case "T": Target = value; break;
                case "overwrite": Overwrites = true; break;
                case "q": console.Verbosity = 0; break;
                case "v": console.Verbosity++; break;
                case OptionScanner.Operand: throw scanner.Misuse($"unexpected argument '{value}'");
                default: system.Apply(key, value!, scanner); break;
            }
        }
    }

    /// <summary>The one option that says what to do.</summary>
    public string? Command { get; }

    /// <summary>The value of that option.</summary>
    public string Path { get; } = "";

    public Vendor? Vendor { get; }

    public bool Writes { get; }

    public string? Primary { get; }

    public string? Secondary { get; }

    public string? Source { get; }

    public string? Target { get; }

    public bool Overwrites { get; }

    private static ToolFailure Conflict(string message) => new(CpupdateTool.Failure, message);
}
