using PreBoot.Hardware;

namespace PreBoot.Compatibility;

/// <summary>Whose processors a tool works on: the host's, unless <c>--machine</c> names an emulated machine.</summary>
internal sealed class SystemChoice(Func<string, MachineSpec> loadMachine)
{
    public const string Help = """
              --machine=MACHINE     use an emulated machine (built-in name or machine file), not the host
              --root=DIR            look for the host's /dev, /proc, /sys and default paths under DIR
        """;

    private string root = "/";

    public static OptionSpec MachineOption => new(null, "machine", OptionValue.Required) { NeedsFullName = true };

    public static OptionSpec RootOption => new(null, "root", OptionValue.Required) { NeedsFullName = true };

    /// <summary>The value of <c>--machine</c>.</summary>
    public string? Machine { get; private set; }

    /// <summary>The emulated machine, which keeps its state for the whole run.</summary>
    public EmulatedDevice? Emulated => Machine is null ? null : field ??= new EmulatedDevice(loadMachine(Machine));

    public LinuxHost Host => new(root);

    /// <summary>Takes <see cref="MachineOption"/> or <see cref="RootOption"/>.</summary>
    public void Apply(string key, string value, OptionScanner scanner)
    {
        // An unset shell variable must not turn a rehearsal into the real thing.
        if (value.Length == 0)
        {
            throw scanner.Misuse($"option '--{key}' requires an argument");
        }

        (Machine, root) = key == MachineOption.Key ? (value, root) : (Machine, value);
    }

    /// <param name="mayWrite">Whether the user gave the tool's flag for changing the processors.</param>
    public ProcessorDevice OpenDevice(bool mayWrite) => Emulated ?? (ProcessorDevice)new LinuxDevice(Host, mayWrite);
}
