using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>Code touched a register that the machine does not have. Whoever runs the code adds the place, and stops it.</summary>
internal sealed class UndeclaredRegisterException(Finding finding) : Exception(finding.Summary)
{
    public Finding Finding { get; } = finding;
}

/// <summary>Registers that firmware needs and the machine lacks. Each comes with the lines that declare one.</summary>
internal static class BoardFindings
{
    private const string Cause = "The machine has no such register, and a guessed value could hide a fault.";

    public static Finding UndeclaredRegister(DeviceRegister missing, bool isWrite)
    {
        string access = isWrite ? "write to" : "read of";
        string address = Hex.Number(missing.Address);
        string size = $"size = {missing.Size}";
        PciAddress pci = PciAddress.Unpack(missing.Address);
        string offset = Hex.Number((uint)pci.Offset);
        return missing.Space switch
        {
            AddressSpace.Port => Declare(FindingCode.UndeclaredPort, $"{access} undeclared port {address}",
                "[[ports]]", $"port = {address}", size),
            AddressSpace.Pci => Declare(FindingCode.UndeclaredPciRegister,
                $"{access} undeclared register {offset} of PCI function {pci.FunctionName}",
                "[[pci]]", $"function = \"{pci.FunctionName}\"", $"offset = {offset}", size),
            _ => Declare(FindingCode.UndeclaredMmio, $"{access} undeclared MMIO at {address}",
                "[[mmio]]", $"address = {address}", size),
        };
    }

    /// <summary>Explains a #GP. Null if the machine knows the MSR, so that declaring it would not help.</summary>
    public static Finding? ForUnknownMsr(Processor cpu, Msr msr) => cpu.Machine.Msrs.Knows(cpu, msr)
        ? null
        : Declare(FindingCode.UnknownMsr, $"#GP on unknown {msr}", "[[msrs]]", $"index = {Hex.Number(msr.Index)}");

    private static Finding Declare(string code, string summary, params string[] lines) =>
        new(code, Severity.Error, summary, Cause,
            "If your hardware has it, add these lines to the end of the machine file, with the value that it has there.")
        {
            LinesToAdd = string.Join('\n', [.. lines, "value = 0x0"]),
        };
}
