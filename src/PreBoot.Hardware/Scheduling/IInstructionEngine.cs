using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>What executes machine code on a machine's processors, as far as the machine must know of it.</summary>
internal interface IInstructionEngine
{
    /// <summary>Whether machine code that a SIPI started is still on its way to a halt or a wait.</summary>
    bool IsBusy { get; }

    /// <summary>Adds to a finding where the machine code of a task stands, if it has any.</summary>
    Finding Locate(Finding finding, ProcessorTask task);

    /// <summary>Called when the first task of a run has entered.</summary>
    void RunStarting();

    /// <summary>Called before the scheduler looks for a deadlock and for tasks that are left over.</summary>
    void RunEnding(ProcessorTask main);

    /// <summary>The processors have lost power.</summary>
    void Reset();

    /// <summary>A copy for a fork of the machine.</summary>
    IInstructionEngine ForkOnto(Machine fork);
}
