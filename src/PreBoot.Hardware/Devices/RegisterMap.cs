namespace PreBoot.Hardware;

/// <summary>Finds the register that holds a byte. It never changes, so forks share it.</summary>
internal sealed class RegisterMap
{
    private static readonly RegisterMap Empty = new([]);

    private readonly DeviceRegister[] sorted;

    private RegisterMap(DeviceRegister[] sorted) => this.sorted = sorted;

    /// <exception cref="ArgumentException">A register is out of range, or two overlap.</exception>
    public static RegisterMap Of(IReadOnlyList<DeviceRegister> registers)
    {
        if (registers.Count == 0)
        {
            return Empty;
        }

        if (registers.FirstOrDefault(register => !register.IsInRange) is { } stray)
        {
            throw new ArgumentException($"No such register can exist: {stray}.", nameof(registers));
        }

        if (FindOverlap(registers) is var (first, second))
        {
            throw new ArgumentException($"{first} overlaps {second}.", nameof(registers));
        }

        return new RegisterMap(Sort(registers));
    }

    public static (DeviceRegister First, DeviceRegister Second)? FindOverlap(IEnumerable<DeviceRegister> registers)
    {
        DeviceRegister[] sorted = Sort(registers);
        for (int index = 1; index < sorted.Length; index++)
        {
            if (sorted[index - 1].Space == sorted[index].Space && sorted[index - 1].End > sorted[index].Address)
            {
                return (sorted[index - 1], sorted[index]);
            }
        }

        return null;
    }

    /// <summary>The last register that has a byte in a range.</summary>
    public DeviceRegister? Find(AddressSpace space, ulong address, int length = 1)
    {
        ulong end = address + (ulong)length;
        int low = 0, high = sorted.Length;
        while (low < high)
        {
            int middle = (low + high) / 2;
            DeviceRegister candidate = sorted[middle];
            bool beginsBeforeEnd = candidate.Space < space || (candidate.Space == space && candidate.Address < end);
            (low, high) = beginsBeforeEnd ? (middle + 1, high) : (low, middle);
        }

        return low > 0 && sorted[low - 1] is var last && last.Space == space && last.End > address ? last : null;
    }

    private static DeviceRegister[] Sort(IEnumerable<DeviceRegister> registers) =>
        [.. registers.OrderBy(register => register.Space).ThenBy(register => register.Address)];
}
