using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>
/// One machine's firmware: it boots, and then answers events. Each method is one run, and returns whether the machine lives on.
/// </summary>
internal sealed class PlatformFirmware(Machine machine, FlashMap flash, FirmwareState state, PhaseLog phases)
{
    private const int PeiStackSize = 64 << 10;

    public FirmwareState State => state;

    public PlatformFirmware ForkOnto(Machine fork, PhaseLog forkPhases) => new(fork, flash, state with { }, forkPhases);

    /// <summary>Before the reset vector, the first processor of each package loads from the FIT, if there is one.</summary>
    public void LoadFromFit()
    {
        if (flash.HasImage && machine.Spec.Vendor == Vendor.Intel)
        {
            foreach (Processor first in machine.Packages.Select(package => package.Processors[0]).Where(cpu => cpu.IsPresent))
            {
                machine.Run(first, "FIT load", Fit.LoadAsync);
            }
        }
    }

    public bool Boot(IReadOnlyList<PeiModule> modules)
    {
        bool reachedDxe = false;
        return machine.Run(machine.Bsp, "SEC", async _ =>
        {
            RunSec();
            reachedDxe = await new PeiCore(new PeiServices(machine, state), modules, phases).RunAsync();
        }) && reachedDxe;
    }

    public bool RunDxe(string name, Func<DxeServices, ValueTask> driver) =>
        machine.Run(machine.Bsp, name, _ => driver(new DxeServices(machine, state) { Owner = name }));

    public bool SwitchBsp(int processor) => RunDxe("switch-bsp", async dxe =>
        Check(await dxe.MpServices.SwitchBspAsync(processor), "SwitchBSP", $"make processor {processor} the BSP"));

    public bool SetEnabled(int processor, bool enable) => RunDxe(enable ? "enable-ap" : "disable-ap", async dxe =>
    {
        EfiStatus status = dxe.MpServices.EnableDisableAp(processor, enable);
        if (Check(status, "EnableDisableAP", $"{(enable ? "enable" : "disable")} processor {processor}") && enable)
        {
            await UpdateAsync(dxe, [processor]);
        }
    });

    public bool HotAdd(IReadOnlyList<Processor> pluggedIn) => RunDxe("hot-add", async dxe =>
    {
        machine.Trace?.Milestone(dxe.Cpu, "hot-add", NumberRanges.Processors([.. pluggedIn.Select(cpu => cpu.Number)]));
        await dxe.RaiseSmiAsync(smm =>
        {
            foreach (Processor cpu in pluggedIn)
            {
                Check(smm.CpuService.AddProcessor(cpu.ApicId).Status, "AddProcessor", "hot-add", cpu);
            }

            return ValueTask.CompletedTask;
        });
        await UpdateAsync(dxe, [.. pluggedIn.Where(cpu => cpu.IsEnabled).Select(cpu => cpu.Number)]);
    });

    public bool HotRemove(int package) => RunDxe("hot-remove", dxe => dxe.RaiseSmiAsync(smm =>
    {
        machine.Trace?.Milestone(smm.Cpu, "hot-remove", $"package {package}");

        // The BSP goes first: it is refused, and then the package stays whole.
        List<Processor>? processors = machine.Packages.ElementAtOrDefault(package)?.Processors;
        IEnumerable<int> numbers = processors?.OrderBy(cpu => !cpu.IsBsp).Select(cpu => cpu.Number) ?? [-1];
        foreach (int number in numbers)
        {
            if (!Check(smm.CpuService.RemoveProcessor(number), "RemoveProcessor", $"hot-remove package {package}"))
            {
                break;
            }
        }

        return ValueTask.CompletedTask;
    }));

    /// <summary>Boot-services memory now belongs to the kernel.</summary>
    public void ExitBootServices() => machine.Memory.FreeAll(MemoryKind.BootServices);

    /// <summary>Sleeps in S3 and wakes again, with every revision back at its reset value.</summary>
    public bool Resume()
    {
        ExitBootServices();
        machine.ResetProcessors();
        machine.Trace?.Milestone(machine.Bsp, "S3 resume");
        LoadFromFit();
        return RunDxe("S3 resume", dxe => state.Runtime?.ResumeAsync(dxe) ?? ValueTask.CompletedTask);
    }

    private void RunSec()
    {
        machine.Memory.Allocate(PeiStackSize, MemoryKind.Temporary, "PEI stack and heap");
        state.Hobs = [flash.Hob];
        foreach (Processor cpu in machine.Processors)
        {
            state.Admit(cpu);
        }

        long flashSize = (long)(FlashRom.End - flash.Rom.Start);
        string content = flashSize == 0
            ? "no microcode in flash"
            : $"{ByteSize.Format(flashSize)} of flash at {Hex.Number(flash.Rom.Start)}";
        phases.End("SEC", $"cache as RAM, {content}");
    }

    private ValueTask UpdateAsync(DxeServices dxe, IReadOnlyList<int> processors) =>
        state.Runtime?.UpdateAsync(dxe, processors) ?? ValueTask.CompletedTask;

    private bool Check(EfiStatus status, string service, string action, Processor? about = null)
    {
        if (status != EfiStatus.Success)
        {
            machine.Report(FirmwareFindings.EventRefused(action, service, status), about);
        }

        return status == EfiStatus.Success;
    }
}
