using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary><c>--scan-system</c>.</summary>
internal sealed class SystemScan(ToolConsole console, SystemChoice system)
{
    private const uint SteppingCount = 16;

    /// <summary>The signatures to select. Null if no processor can be identified: then it is safest to select them all.</summary>
    public List<uint>? FindSignatures(bool isExact)
    {
        console.Say(3, "trying to get CPUID information directly");
        ProcessorDevice device = system.OpenDevice(mayWrite: false);
        if (device.IdentifyAny() is not { } first)
        {
            console.Say(1, "microcode signature unavailable");
            return null;
        }

        if (first.Vendor != Vendor.Intel)
        {
            console.Say(1, "running on a non-Intel processor");
            return [];
        }

        List<uint> signatures = [];
        Note(first, signatures);
        if (!isExact)
        {
            console.Say(2, "assuming all processors have the same type, family and model");
        }
        else if (device.CanAskEveryProcessor)
        {
            foreach (int cpu in device.Processors)
            {
                Note(device.Identify(cpu), signatures);
            }

            console.Say(2, $"checked the signature of {device.Processors.Count} processor(s)");
            return signatures;
        }
        else
        {
            console.Complain("cpuid kernel driver unavailable");
            console.Complain("warning: exact cpuid signature scan failed, switching to failsafe strategy");
        }

        uint model = first.Signature.Value & ~(SteppingCount - 1);
        return [.. Enumerable.Range(0, (int)SteppingCount).Select(stepping => model | (uint)stepping)];
    }

    private void Note(ObservedProcessor cpu, List<uint> signatures)
    {
        if (!signatures.Contains(cpu.Signature.Value))
        {
            signatures.Add(cpu.Signature.Value);
            console.Say(1, $"system has processor(s) with signature {cpu.Signature}");
        }
    }
}
